"""``depthcp watch``: a monitor on a growing file, on files that follow each other, or on a pipe.

Each line is taken once, or is named on standard error with a failing exit status. `sources` and
`following` yield lines, from the files that a `survey` finds unread, and `parsing` makes rows of
them by the layout that was settled at the `start`. `intake` drops a new file's `overlap` with the
last, has `order` judge the times, and gives the rows to `feed` for the monitor.
"""
