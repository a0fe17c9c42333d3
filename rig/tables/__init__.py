"""Tables in other people's files: formats, cells, headings and blocks. docs/importing.md gives the rules."""
