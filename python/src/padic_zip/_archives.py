"""The format for `tarfile` and `shutil`."""

import contextlib
import os
import shutil
import sys
import tarfile
from typing import Any

from . import open as open_pzip
from ._native import BadPzipFile
from ._options import take_options


def register() -> None:
    tarfile.TarFile.pzopen = classmethod(_open_tar)  # type: ignore[attr-defined]
    tarfile.TarFile.OPEN_METH["pz"] = "pzopen"  # type: ignore[index]
    description = "pzip'ed tar-file"
    shutil.register_archive_format("pztar", _make_archive, description=description)
    if all(name != "pztar" for name, *_ in shutil.get_unpack_formats()):
        shutil.register_unpack_format(
            "pztar", [".tar.pz", ".tpz"], _unpack_archive, description=description
        )


def _open_tar(
    cls: type[tarfile.TarFile], /, name: Any, mode: Any = "r", fileobj: Any = None, **keywords: Any
) -> tarfile.TarFile:
    if mode not in ("r", "w", "x"):
        raise ValueError("mode must be 'r', 'w' or 'x'")
    options = take_options(keywords)
    try:
        with contextlib.ExitStack() as on_failure:
            file: Any = open_pzip(name if fileobj is None else fileobj, mode + "b", **options)
            on_failure.enter_context(file)
            archive = cls.taropen(name, mode, file, **keywords)
            on_failure.pop_all()
    except (BadPzipFile, EOFError) as error:
        # This exception makes the mode "r:*" try the next format.
        raise tarfile.ReadError(str(error)) from error
    # As with tarfile's own formats, closing the archive must close the compressed stream.
    archive._extfileobj = False  # type: ignore[attr-defined]
    return archive


def _make_archive(
    base_name: str | os.PathLike[str],
    base_dir: str,
    *,
    root_dir: str | None = None,
    owner: str | None = None,
    group: str | None = None,
    dry_run: bool = False,
    logger: Any = None,
) -> str:
    name = os.fspath(base_name) + ".tar.pz"
    if logger is not None:
        logger.info("creating %s", name)
    if not dry_run:
        fields = _ownership(owner, group)

        def with_ownership(member: tarfile.TarInfo) -> tarfile.TarInfo:
            for field, value in fields.items():
                setattr(member, field, value)
            return member

        os.makedirs(os.path.dirname(name) or os.curdir, exist_ok=True)
        with _open_tar(tarfile.TarFile, name, "w") as archive:
            archive.add(os.path.join(root_dir or "", base_dir), base_dir, filter=with_ownership)
    return name if root_dir is None else os.path.abspath(name)


# From Python 3.12 on, this keeps shutil from changing the working directory.
_make_archive.supports_root_dir = True  # type: ignore[attr-defined]


def _ownership(owner: str | None, group: str | None) -> dict[str, object]:
    """The fields to set in each member. As in shutil, an unknown name is ignored."""
    fields: dict[str, object] = {}
    if sys.platform != "win32":
        import grp
        import pwd

        with contextlib.suppress(KeyError):
            fields |= {"uid": pwd.getpwnam(owner).pw_uid, "uname": owner} if owner else {}
        with contextlib.suppress(KeyError):
            fields |= {"gid": grp.getgrnam(group).gr_gid, "gname": group} if group else {}
    return fields


def _unpack_archive(filename: str, extract_dir: str, **keywords: Any) -> None:
    try:
        archive = _open_tar(tarfile.TarFile, filename)
    except tarfile.TarError as error:
        raise shutil.ReadError(str(error)) from error
    with archive:
        archive.extractall(extract_dir, **keywords)
