"""A decoder of .lem files that follows docs/formats.md and the pages in docs/formats/.

Each module names its page, and keeps that page's names for routines and state. `records.read_file` is the way in.
The pages' capital letters are spelled out: B is `block_size`, D `dictionary_size`, P `piece_size` and K `band`.
"""
