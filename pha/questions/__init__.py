"""The questions that can be asked of a model, and the engines that answer them."""
