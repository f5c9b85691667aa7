"""Traffic at user equilibrium: no driver can get there sooner by another route (Wardrop 1952)."""
