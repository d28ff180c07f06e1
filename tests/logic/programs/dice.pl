% Fractions as probabilities, and sums of dice.
1/6::die(D,1); 1/6::die(D,2); 1/6::die(D,3); 1/6::die(D,4); 1/6::die(D,5); 1/6::die(D,6) :- between(1,3,D).
total(0,0).
total(N,S) :- N > 0, M is N-1, total(M,R), die(N,V), S is R+V.
even :- die(1,V), V mod 2 =:= 0.
rising :- die(1,A), die(2,B), die(3,C), A<B, B<C.
evidence(even).
query(total(3,_)). query(rising).
