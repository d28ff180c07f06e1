% The list library and the built-ins, with no chance but one coin.
:- use_module(library(lists)).
:- use_module(library(apply)).
0.5::coin.
cost(a,3). cost(b,1). cost(c,3).
twice(X,Y) :- Y is 2*X.
big(X) :- X > 1.
add(X,A,B) :- B is A+X.
r(findall,L) :- findall(C,cost(_,C),L).
r(sum,S) :- r(findall,L), sum_list(L,S).
r(sort,S) :- sort([c,1,b,f(x),a,1,2.5],S).
r(length,N) :- length([a,b,c],N).
r(blank,L) :- length(L,2), L = [x,y].
r(split,A-B) :- append(A,B,[1,2]).
r(select,X-R) :- coin, select(X,[a,b,c],R).
r(nth,X-Y) :- nth0(1,[a,b,c],X), nth1(1,[a,b,c],Y).
r(reverse,R) :- reverse([1,2,3],R).
r(last,X) :- last([1,2,3],X).
r(extremes,A-B) :- max_list([1,5,3],A), min_list([4,2,3],B).
r(numlist,L) :- numlist(2,5,L).
r(permutation,P) :- permutation([1,2,3],P).
r(flatten,L) :- flatten([a,[b,[c]],d],L).
r(delete,L) :- delete([a,b,a],a,L).
r(subtract,L) :- subtract([a,b,c],[b],L).
r(intersection,L) :- intersection([a,b,c],[c,a],L).
r(union,L) :- union([a,b],[b,c],L).
r(set,L) :- list_to_set([b,a,b],L).
r(maplist,L) :- maplist(twice,[1,2],L).
r(include,L) :- include(big,[1,2,3],L).
r(foldl,S) :- foldl(add,[1,2,3],0,S).
r(univ,T-L) :- T =.. [f,a], g(1,2) =.. L.
r(functor,N-A-X) :- functor(f(a,b),N,A), arg(2,f(a,b),X).
r(call,X) :- G = cost(X), call(G,3), call(coin).
r(all,L) :- all(C,cost(_,C),L).
r(forall,yes) :- forall(cost(_,C), C > 0).
r(succ,A-B) :- succ(3,A), plus(1,B,5).
r(order,yes) :- a @< b, 1 @< a, f(a) @> z, f(X) \== f(_), X = 1, 1 \= 1.0.
r(types,yes) :- atom(a), number(1.5), integer(1), \+ integer(1.0), var(_), nonvar(a), compound(f(x)), is_list([a]).
r(numbers,[A,B,C,D,E,F,G]) :- A is 7//2, B is -7//2, C is 7 mod -2, D is 2**10, E is 4/2, F is 0.1+0.2, G is max(1,2.5).
r(more,[A,B,C,D,E]) :- A is abs(-3), B is floor(2.7), C is sqrt(16), D is 5 /\ 3, E is 0x1F + 1e2.
query(r(_,_)).
