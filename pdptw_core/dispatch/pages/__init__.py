"""The report and the phone pages. Python works out what they show, and the templates lay it out and escape it."""
