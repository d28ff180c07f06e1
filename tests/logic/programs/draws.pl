% Sampling without replacement from the library.
:- use_module(library(lists)).
two(A,B) :- select_uniform(first,[r,r,g,b],A,Rest), select_uniform(second,Rest,B,_).
loaded(X) :- select_weighted(spin,[1,2,5],[x,y,z],X,_).
paired(X) :- select_weighted(pair,[(0.25,u),(0.75,v)],X,_).
query(two(_,_)). query(loaded(_)). query(paired(_)).
