"""Results for people to read.

`views/` words a result as a sentence, facts and tables, which `terminal.py` prints. `pages/` adds
key figures and `charts/` to a view, and `markup.py` sets such a page in HTML. `api.py` holds the
public calls. The other files at this level hold sentences and tables that views and pages draw on.
"""
