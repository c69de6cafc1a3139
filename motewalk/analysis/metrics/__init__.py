"""What a run or a field adds up to: traffic, radio time, lifetimes, yields, risk and correlation."""
