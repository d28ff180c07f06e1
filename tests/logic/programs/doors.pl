% Three doors, one prize, and a host who opens an empty one.
:- use_module(library(lists)).
1/3::prize(1); 1/3::prize(2); 1/3::prize(3).
picked(1).
door(D) :- member(D,[1,2,3]).
0.5::opens(A); 0.5::opens(B) :- door(A), door(B), A < B, \+prize(A), \+prize(B), \+picked(A), \+picked(B).
opens(A) :- door(A), door(B), \+prize(A), prize(B), \+picked(A), \+picked(B).
keeps :- picked(D), prize(D).
swaps :- door(D), \+picked(D), prize(D), \+opens(D).
query(keeps). query(swaps). query(opens(_)).
