"""One module for each tool's files. `verify.conferences.recognition` lists them."""
