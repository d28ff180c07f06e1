% Reachability three ways: by right recursion, by doubling, and with a list of places visited.
:- use_module(library(lists)).
0.6::edge(1,2). 0.1::edge(1,3). 0.4::edge(2,5). 0.3::edge(2,4). 0.3::edge(3,4). 0.8::edge(4,5).
arc(X,Y) :- edge(X,Y) ; edge(Y,X).
right(X,Y) :- arc(X,Y).
right(X,Y) :- arc(X,Z), right(Z,Y).
double(X,Y) :- edge(X,Y).
double(X,Y) :- double(X,Z), double(Z,Y).
walk(X,X,_).
walk(X,Y,Seen) :- X \= Y, arc(X,Z), \+ member(Z,Seen), walk(Z,Y,[Z|Seen]).
apart :- \+ right(3,5).
query(right(1,4)). query(double(_,4)). query(walk(1,4,[1])). query(apart).
