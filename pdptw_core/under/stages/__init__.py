"""One step of each relaxation. `under/policy.py` says which is next, and docs/method.md why each gives a bound."""
