"""Reads scenarios and plans as people save them, and writes them back.

Start at `reader.read_scenario`. It takes a file through these modules, in this order:

1. Open. `sources` gets the files out of a folder or a zip, and `settings` gathers the settings,
   which say how the rest is read.
2. Decode. `text` and `workbooks` turn a file's bytes into a grid of text cells.
3. Find the table. `grid` finds the header and the rows. The scenario is now a `RawScenario` (in
   `raw`, with the size limits): all text, so that a user can correct it while it has faults.
4. Match. `tables` matches files to the kind's tables, and `headers` matches a file's headers to a
   table's columns. Both know the names in `synonyms`.
5. Parse values. `cells` converts each column to its type, and `times` turns times into minutes
   from the start. They parse a single cell with `numbers` and `dates`.
6. Check. `checks` tests names, keys, order and references. The kind's own checks come last.
7. Write. `contents` turns a scenario back into rows or frames, and `writer` into files.

Faults are collected along the way and raised together, so that a user sees all of them at once.
"""
