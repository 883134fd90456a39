"""The closed form, Ipopt, the exact method and the diagnosis of infeasibility."""
