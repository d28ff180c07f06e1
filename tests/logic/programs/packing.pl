% Probabilities worked out from facts, and recursion on a list with a running limit.
weight(skis,6). weight(boots,4). weight(helmet,3). weight(gloves,2).
P::pack(Item) :- weight(Item,W), P is 1.0/W.
1-exp(-W/10)::damp(Item) :- weight(Item,W).
excess(Limit) :- findall(Item, weight(Item,_), Items), excess(Items,Limit).
excess([],Limit) :- Limit<0.
excess([I|R],Limit) :- pack(I), weight(I,W), L is Limit-W, excess(R,L).
excess([I|R],Limit) :- \+pack(I), excess(R,Limit).
P::flip(P).
both :- flip(0.3), flip(0.5), flip(0.3).
query(excess(8)). query(damp(skis)). query(both).
