"""What every study needs: cases, their changes, and the running of many solves."""
