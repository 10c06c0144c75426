"""Where the base is: what it announces, weighed against what it observes."""
