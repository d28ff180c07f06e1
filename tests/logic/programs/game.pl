% Recursion through negation that is not a cycle once it is ground.
0.8::move(a,b). 0.5::move(a,c). 0.6::move(b,c). 0.7::move(c,d).
wins(X) :- move(X,Y), \+ wins(Y).
0.9::fair ; 0.1::bent.
0.5::heads ; 0.5::tails :- fair.
0.8::heads <- bent.
query(wins(a)). query(heads).
