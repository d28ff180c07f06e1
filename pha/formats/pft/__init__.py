"""The `.pft` language of parametric fault trees."""
