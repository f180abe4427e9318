"""The maths, without Gymnasium."""
