% A cycle through people who influence each other.
person(a). person(b). person(c). person(d).
knows(a,b). knows(b,a). knows(b,d). knows(c,b). knows(d,b). knows(d,c).
0.3::stressed(X) :- person(X).
0.2::sways(X,Y) :- person(X), person(Y).
smokes(X) :- stressed(X).
smokes(X) :- knows(X,Y), sways(Y,X), smokes(Y).
0.4::coughs(X) :- smokes(X).
evidence(smokes(b), true). evidence(sways(d,b), false).
query(smokes(_)). query(coughs(X)) :- person(X), X \= b.
