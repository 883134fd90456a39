"""lotwheel in the browser. It holds no planning logic.

Every action is saved at once as a step of the plant's file, and every page shows the latest step.
So the command line gives the same result from the same file.
"""
