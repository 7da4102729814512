"""How results are shown: tables, wording, and their text and HTML."""
