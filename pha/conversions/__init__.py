"""One kind of model as another: trees as theories (Conversions 1 and 2), circuits as networks, and back."""
