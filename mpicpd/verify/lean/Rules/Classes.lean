import Rules.Quotient

/-! Points with one key form a class. A hash table finds the first point of each, its *head*. The
proofs need only that the table is a function of the key. -/

namespace Mpicpd.Points

variable {K : Type} [Scalars K] [Packing K] {n : Nat} {words : Array (Vec K)}

/-- The slot that holds a point with this key, or the free one where that belongs. -/
@[inline] def slotOf (n : Nat) (words : Array (Vec K)) (slots : Array Nat) (key : Vec K) : Nat :=
  let last := slots.size - 1
  let rec @[specialize] probe : (fuel slot : Nat) → Nat
    | 0, slot => slot
    | fuel + 1, slot =>
      let p := slots.getOr slot 0
      if h : p < words.size then (if drop n words[p] = key then slot else probe fuel ((slot + 1) &&& last))
      else slot
  probe slots.size (hash key &&& last.toUInt64).toNat

/-- The head of the class with this key. It is no point's number if there is none. -/
@[inline] def find (n : Nat) (words : Array (Vec K)) (slots : Array Nat) (key : Vec K) : Nat :=
  slots.getOr (slotOf n words slots key) words.size

@[specialize] def fillSlots (n : Nat) (words : Array (Vec K)) : Array Nat :=
  Nat.fold words.size (init := .replicate (2 ^ (words.size.log2 + 2)) words.size) fun p _ slots =>
    let slot := slotOf n words slots (drop n words[p])
    slots.setIfInBounds slot (min p (slots.getOr slot 0))

structure Classes (n : Nat) (words : Array (Vec K)) where
  (slots heads : Array Nat)
  /-- The points that are no heads. -/
  crowded : List Nat
  /-- For each head, the further words that span its class. Their number is its gain. -/
  extra : Array (List (Vec K))
  found : ∀ p < words.size, heads.getOr p 0 = find n words slots (drop n (words.getOr p 0))
  key : ∀ p < words.size, heads.getOr p 0 < words.size ∧
    drop n (words.getOr (heads.getOr p 0) 0) = drop n (words.getOr p 0)
  spans : ∀ p < words.size,
    InSpan (words.getOr (heads.getOr p 0) 0 :: extra.getOr (heads.getOr p 0) []) (words.getOr p 0)

/-- Adds a point's word to its class, unless the class spans it already. -/
@[inline] def addExtra (words : Array (Vec K)) (heads : Array Nat) (p : Nat) (extra : Array (List (Vec K))) :
    Array (List (Vec K)) :=
  let head := heads.getOr p 0
  let word := words.getOr p 0
  let others := extra.getOr head []
  if word = words.getOr head 0 ∨ (!others.isEmpty ∧ (word ∈ others ∨ InSpan (words.getOr head 0 :: others) word))
  then extra else extra.setIfInBounds head (word :: others)

@[specialize] def Classes.make (n : Nat) (words : Array (Vec K)) : Check (Classes n words) := do
  let slots := fillSlots n words
  let heads := words.map fun w => find n words slots (drop n w)
  let crowded := filterBelow words.size fun p => heads.getOr p 0 ≠ p
  let ⟨keys⟩ ← expect (∀ p ∈ crowded, heads.getOr p 0 < words.size ∧
    drop n (words.getOr (heads.getOr p 0) 0) = drop n (words.getOr p 0)) "the classes are out of order"
  have alone p (lt : p < words.size) : p ∈ crowded ∨ heads.getOr p 0 = p := by
    simp only [crowded, filterBelow_eq, List.mem_filter, List.mem_range, lt, true_and, decide_eq_true_eq]
    omega
  return {
    slots, heads, crowded
    extra := crowded.foldr (addExtra words heads) (.replicate words.size [])
    found p lt := by simp [heads, lt]
    key p lt := (alone p lt).elim (keys p) fun same => by rw [same]; exact ⟨lt, rfl⟩
    spans p lt := (alone p lt).symm.elim (fun same => by rw [same]; exact .of_mem List.mem_cons_self) fun mem => by
      have lt := (keys p mem).1
      clear keys alone
      generalize crowded = crowded, heads = heads at *
      have size (l : List Nat) : (l.foldr (addExtra words heads) (.replicate words.size [])).size = words.size := by
        induction l with
        | nil => simp
        | cons _ _ ih => rw [List.foldr_cons, addExtra]; split <;> simp only [Array.size_setIfInBounds, ih]
      induction crowded with
      | nil => simp at mem
      | cons first rest ih =>
        rw [List.foldr_cons, addExtra]
        replace size := size rest
        generalize rest.foldr _ _ = extra at *
        rcases List.mem_cons.1 mem with rfl | mem <;> split
        · rcases ‹_ ∨ _› with h | ⟨_, h | h⟩
          · exact .of_mem (List.mem_cons.2 (.inl h))
          · exact .of_mem (List.mem_cons_of_mem _ h)
          · exact h
        · rw [getOr_set, if_pos ⟨rfl, by omega⟩]
          exact .of_mem (by simp)
        · exact ih mem
        · rw [getOr_set]
          split
          · rename_i same
            exact (ih mem).mono (by rw [same.1]; simp +contextual)
          · exact ih mem }

namespace Classes

@[inline] def head (c : Classes n words) (p : Nat) : Nat := c.heads.getOr p 0
@[inline] def gain (c : Classes n words) (head : Nat) : Nat := (c.extra.getOr head []).length
@[inline] def span (c : Classes n words) (head : Nat) : List (Vec K) := words.getOr head 0 :: c.extra.getOr head []
@[inline] def keyOf (_ : Classes n words) (p : Nat) : Vec K := drop n (words.getOr p 0)

/-- Heads with nonzero keys, which span a solution together with I. -/
structure Choice (c : Classes n words) (deficit left : Nat) (live : Nat → Bool) (heads : List Nat) : Prop where
  sorted : ∃ chosen, heads = (List.range words.size).filter chosen
  each : ∀ h ∈ heads, h < words.size ∧ live h ∧ c.keyOf h ≠ 0 ∧ normal (c.keyOf h) = c.keyOf h ∧
    c.head h = h ∧ find n words c.slots (c.keyOf h) = h
  small : rank (heads.map c.keyOf) ≤ left
  large : ∃ zs, Spans (heads.flatMap c.span) zs ∧ (∀ z ∈ zs, Within n z) ∧ deficit ≤ rank zs

theorem exists_choice {T : Slices K} {grid : Grid T} {P} {q : Quotient grid n P} (c : Classes n q.words)
    (settled : ∀ w ∈ q.words, drop n w = 0 → w = 0) {W} (solves : P W) {live : Nat → Bool}
    (free : ∀ h < q.words.size, InSpan W (c.keyOf h) → live h) : ∃ heads, c.Choice q.deficit q.left live heads := by
  obtain ⟨zs, spans, within, many⟩ := q.large W solves
  refine ⟨(List.range q.words.size).filter fun h => c.head h = h ∧ c.keyOf h ≠ 0 ∧ InSpan W (c.keyOf h),
    ⟨_, rfl⟩, fun h mem => ?_, ?_, zs, spans.trans fun w mem => ?_, within, many⟩
  · simp only [List.mem_filter, List.mem_range, decide_eq_true_eq] at mem
    exact ⟨mem.1, free h mem.1 mem.2.2.2, mem.2.2.1, by rw [keyOf, ← q.normals, normal_drop_normal], mem.2.1,
      (c.found h mem.1).symm.trans mem.2.1⟩
  · have := (linear_drop n).rank_map_add spans fun z mem => drop_eq_zero.2 (within z mem)
    have := q.small W solves
    refine Nat.le_trans (Spans.rank_le (vs := (held n q.words W).map (drop n)) ?_) (by omega)
    refine List.forall_mem_map.2 fun h mem => .of_mem (List.mem_map_of_mem (mem_held.2 ?_))
    simp only [List.mem_filter, List.mem_range, decide_eq_true_eq] at mem
    exact ⟨mem.2.2.2, h, mem.1, rfl⟩
  · obtain ⟨span, p, lt, rfl⟩ := mem_held.1 mem
    by_cases zero : c.keyOf p = 0
    · exact InSpan.zero.of_eq (settled _ (by simp [lt]) zero).symm
    obtain ⟨small, same⟩ := c.key p lt
    refine (c.spans p lt).mono fun w hw => List.mem_flatMap.2 ⟨c.head p, ?_, hw⟩
    simp only [List.mem_filter, List.mem_range, decide_eq_true_eq, keyOf, head, same]
    exact ⟨small, by rw [c.found _ small, same, c.found p lt], zero, span⟩

end Classes

end Mpicpd.Points
