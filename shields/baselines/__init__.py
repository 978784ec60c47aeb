"""The methods that the paper compares with, as certifiers. The guarantee does not extend to them."""
