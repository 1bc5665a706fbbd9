complete -c pzip -l range -d 'Decompress only these bytes of the original' -r
complete -c pzip -s o -l output -d 'Write to FILE and keep the input' -r -F
complete -c pzip -l output-dir -d 'Write the results under DIR and keep the inputs' -r -f -a "(__fish_complete_directories)"
complete -c pzip -l files-from -d 'Also take the inputs that FILE lists' -r -F
complete -c pzip -l files0-from -d 'The same, for a list from find -print0' -r -F
complete -c pzip -s S -l suffix -d 'Use the suffix SUF instead of .pz' -r
complete -c pzip -l flush-timeout -d 'Write out piped input after MS milliseconds' -r
complete -c pzip -l patch-from -d 'Store only what differs from FILE, or undo that' -r -F
complete -c pzip -s B -l block-size -d 'Use independent blocks of SIZE, from 4K to 256M' -r
complete -c pzip -s m -l model -d 'Use this model, whatever the level' -r -f -a "order0\t''
lz\t''
sort\t''
mix\t''
static\t''
huffman\t''
grouped\t''
stored\t''"
complete -c pzip -s P -l prime -d 'Code in base P, a prime below 65536' -r
complete -c pzip -l digits -d 'Use the slower, stepwise coder on P^N points' -r
complete -c pzip -s T -s p -l threads -d 'Use N threads (default: all cores)' -r
complete -c pzip -l memory-limit -d 'Stay within SIZE (default: the available memory)' -r
complete -c pzip -l max-output -d 'Refuse an input that unpacks to more than SIZE' -r
complete -c pzip -l generate -d 'Print the man page, completions or a file(1) rule' -r -f -a "man\t''
bash\t''
zsh\t''
fish\t''
magic\t''"
complete -c pzip -s z -l compress -d 'Compress (the default)'
complete -c pzip -s d -l decompress -d 'Decompress .pz, .gz, .xz, .zst or .bz2 files'
complete -c pzip -s t -l test -d 'Check compressed files'
complete -c pzip -s l -l list -d 'List sizes; with -v and -vv, details'
complete -c pzip -l convert -d 'Replace .gz, .xz, .zst and .bz2 files by .pz'
complete -c pzip -l recover -d 'Decompress what is intact in a damaged file'
complete -c pzip -l bench -d 'Print each level\'s size and speeds on these files'
complete -c pzip -s c -l stdout -d 'Write to standard output and keep the input'
complete -c pzip -s k -l keep -d 'Keep the input files'
complete -c pzip -l rm -d 'Remove the input files, even with -o'
complete -c pzip -s f -l force -d 'Overwrite outputs; accept links and terminals'
complete -c pzip -s r -l recursive -d 'Work through directories'
complete -c pzip -l exclude-compressed -d 'Skip files named .xz, .zip, .jpg and the like'
complete -c pzip -s N -l name -d 'Store the file\'s name and time, or restore them'
complete -c pzip -s n -l no-name -d 'Neither store nor restore them (the default)'
complete -c pzip -l no-sparse -d 'Write runs of zeros out, and leave no holes'
complete -c pzip -s 0 -d 'For study: the p-adic coder by itself, which finds no repeats'
complete -c pzip -s 1 -l fast -d 'Fastest: for pipes and temporary files'
complete -c pzip -s 2 -d 'For fast disks and networks: smaller, and unpacks as fast'
complete -c pzip -s 3 -d 'For files that are read often: smaller yet, unpacks as fast'
complete -c pzip -s 4 -d 'For about xz\'s size, and mostly faster than gzip both ways'
complete -c pzip -s 5 -d 'For daily backups: smaller, and unpacks about as fast as gzip'
complete -c pzip -s 6 -d 'For most things (the default)'
complete -c pzip -s 7 -d 'For files that are kept long; programs unpack far more slowly'
complete -c pzip -s 8 -d 'For large files that are seldom read; it takes more memory'
complete -c pzip -s 9 -l best -d 'For archives: the smallest short of -e'
complete -c pzip -s e -l extreme -d 'Smallest, but as slow to unpack as to pack'
complete -c pzip -s i -l independent -d 'Let no frame copy from those before it'
complete -c pzip -l rsyncable -d 'Cut blocks by content, for rsync'
complete -c pzip -l verify -d 'Decode each block again before writing it'
complete -c pzip -l synchronous -d 'Sync every output, even if no input is removed'
complete -c pzip -l no-sync -d 'Do not sync the output before removing the input'
complete -c pzip -s q -l quiet -d 'Print no warnings and no progress'
complete -c pzip -s v -l verbose -d 'Print the saving for each file'
complete -c pzip -l progress -d 'Show progress from the start, even off a terminal'
complete -c pzip -l no-progress -d 'Never show progress'
complete -c pzip -s L -l license -d 'Print the license'
complete -c pzip -s V -l version -d 'Print the version'
complete -c pzip -s h -l help -d 'Print the common options (-h) or all (--help)'
complete -c pzip -s a -l ascii -d 'Ignored, as it is by gzip on Unix'
