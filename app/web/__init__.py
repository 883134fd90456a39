"""lotwheel in the browser. It holds no planning logic.

Every choice is written into a copy of the user's workbook, and a worker process plans from that
copy through the public API. So the command line gives the same result from the same copy.
"""
