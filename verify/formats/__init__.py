"""Reading a conference from the files that other tools write, and writing an assignment for those tools.

Start at `reading`, which turns the user's options (`source`) into a `Conference`. A file becomes `content`, then a
`grid` of cells, and then a `table` with a header. The reader for the file's role adds that table to the `builder`. Each
conference tool has one module, and `tool_table` lists them.
"""
