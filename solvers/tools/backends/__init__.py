"""Ipopt and HiGHS. Nothing here knows about plants."""
