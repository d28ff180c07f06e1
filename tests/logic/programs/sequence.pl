% A hidden Markov model over a list of observations.
0.6::start(dry); 0.4::start(wet).
0.7::next(T,dry,dry); 0.3::next(T,dry,wet).
0.4::next(T,wet,dry); 0.6::next(T,wet,wet).
0.9::emit(T,dry,low); 0.1::emit(T,dry,high).
0.2::emit(T,wet,low); 0.8::emit(T,wet,high).
state(0,S) :- start(S).
state(T,S) :- T > 0, P is T-1, state(P,R), next(P,R,S).
seen(List) :- start(S), seen(0,S,List).
seen(_,_,[]).
seen(T,S,[O|Rest]) :- emit(T,S,O), next(T,S,R), U is T+1, seen(U,R,Rest).
evidence(seen([low,high,high,low,high])).
query(state(2,_)). query(state(5,wet)).
