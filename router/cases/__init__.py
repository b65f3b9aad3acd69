"""Case files: scripted markets with checks, which pin the rulebooks and test policies."""
