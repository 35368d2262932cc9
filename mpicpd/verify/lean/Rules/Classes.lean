import Rules.Quotient
import Rules.Slots

/-! Points with one key form a class. A hash table finds one point of each, its *head*. -/

namespace Mpicpd.Points

variable {K : Type} [Scalars K] [Packing K] {n p : Nat} {words : Array (Vec K)}

/-- The classes of the points from `start` on. -/
structure Classes (n : Nat) (words : Array (Vec K)) (start : Nat := 0) where
  slots : Array Nat
  /-- For each head, the further words that span its class. Their number is its gain. -/
  extra : Array (List (Vec K))
  /-- For each head, whether a point of its class is marked. -/
  marked : Array Bool
  spans : ∀ p, start ≤ p → p < words.size →
    let head := find n words slots (drop n (words.getOr p 0))
    head < words.size ∧ InSpan (words.getOr head 0 :: extra.getOr head []) (words.getOr p 0)

/-- Puts the points before `start` in their classes. `Q` holds of the keys of the marked points. -/
@[specialize] def Classes.extend {Q : Vec K → Prop} (marks : Nat → Bool)
    (each : ∀ p < words.size, marks p → Q (drop n (words.getOr p 0))) :
        (start : Nat) → start ≤ words.size →
    (c : Classes n words start) → (∀ h, c.marked.getOr h false → Q (drop n (words.getOr h 0))) →
    Check {c : Classes n words // ∀ h, c.marked.getOr h false → Q (drop n (words.getOr h 0))}
  | 0, _, c, marked => pure ⟨c, marked⟩
  | p + 1, lt, ⟨slots, extra, marked, spans⟩, valid =>
    let word := words.getOr p 0
    let slot := slotOf n words slots (drop n word)
    let head := slots.getOr slot words.size
    have cases {P : Nat → Prop} (here : P p) (later : ∀ i, p + 1 ≤ i → P i) i (le : p ≤ i) : P i :=
      (Nat.eq_or_lt_of_le le).elim (· ▸ here) (later i)
    if known : head < words.size then
      let others := extra.getOr head []
      let marked' := if marks p then marked.setIfInBounds head true else marked
      have valid h (set : marked'.getOr h false) : Q (drop n (words.getOr h 0)) := by
        have same : drop n (words.getOr head 0) = drop n word := key_find known
        have := each p lt
        have := valid h
        simp only [marked'] at set
        split at set <;> grind [getOr_set]
      if spanned : word = words.getOr head 0 ∨
          others matches _ :: _ ∧
            (((echelon others).insert (words.getOr head 0)).reduce word = 0) then
        extend marks each p (by omega) ⟨slots, extra, marked', cases (fun _ => ⟨known,
          spanned.elim (.of_mem <| List.mem_cons.2 <| .inl ·) (reduce_eq_zero.1 ·.2)⟩) spans⟩ valid
      else if room : head < extra.size then
        extend marks each p (by omega) ⟨slots, extra.setIfInBounds head (word :: others), marked',
          cases (fun _ => ⟨known, .of_mem (List.mem_cons_of_mem _ (by
            rw [getOr_set, if_pos ⟨rfl, room⟩]; exact List.mem_cons_self))⟩) fun i le lt =>
            ⟨(spans i le lt).1, (spans i le lt).2.mono
              (by rw [getOr_set]; split <;> simp_all +contextual [others])⟩⟩ valid
      else malformed "the table of classes is full"
    else if room : slot < slots.size then
      extend marks each p (by omega) ⟨slots.setIfInBounds slot p, extra, marked,
        cases (fun _ => by rw [find_new room known rfl]; exact ⟨lt, .of_mem List.mem_cons_self⟩)
          fun i le lt => by rw [find_fill known (spans i le lt).1]; exact spans i le lt⟩ valid
    else malformed "the table of classes is full"

@[inline] def Classes.make {Q : Vec K → Prop} (n : Nat) (words : Array (Vec K)) (marks : Nat → Bool)
    (each : ∀ p < words.size, marks p → Q (drop n (words.getOr p 0))) :=
  let size := words.size
  Classes.extend marks each size (Nat.le_refl _)
    ⟨.replicate (2 ^ ((3 * size).log2 + 1)) size, .replicate size [], .replicate size false, by
      omega⟩ (by grind)

namespace Classes

@[inline] def gain (c : Classes n words) (head : Nat) : Nat :=
  match c.extra.getOr head [] with | [] => 0 | list => list.length

theorem gain_eq (c : Classes n words) (head : Nat) :
    c.gain head = (c.extra.getOr head []).length := by
  unfold gain
  split <;> simp only [*, List.length_nil]

@[inline] def span (c : Classes n words) (head : Nat) : List (Vec K) :=
  words.getOr head 0 :: c.extra.getOr head []
@[inline] def keyOf (_ : Classes n words) (p : Nat) : Vec K := drop n (words.getOr p 0)
@[inline] def head (c : Classes n words) (p : Nat) : Nat := find n words c.slots (c.keyOf p)

theorem head_spec (c : Classes n words) (lt : p < words.size) :
    c.head p < words.size ∧ c.keyOf (c.head p) = c.keyOf p :=
  ⟨(c.spans p (Nat.zero_le _) lt).1, key_find (c.spans p (Nat.zero_le _) lt).1⟩

/-- Heads with nonzero keys, which span a solution together with I. -/
structure Choice (c : Classes n words) (deficit left : Nat) (live : Nat → Bool) (heads : List Nat) :
    Prop where
  sorted : ∃ chosen, heads = (List.range words.size).filter chosen
  each : ∀ h ∈ heads, h < words.size ∧ live h ∧ c.keyOf h ≠ 0 ∧ normal (c.keyOf h) = c.keyOf h ∧
    find n words c.slots (c.keyOf h) = h
  small : rank (heads.map c.keyOf) ≤ left
  large : ∃ zs, Spans (heads.flatMap c.span) zs ∧ (∀ z ∈ zs, Within n z) ∧ deficit ≤ rank zs

theorem exists_choice {T : Slices K} {grid : Grid T} {P} {q : Quotient grid n P}
    (c : Classes n q.words) (settled : ∀ w ∈ q.words, drop n w = 0 → w = 0) {W} (solves : P W)
    {live : Nat → Bool} (free : ∀ h < q.words.size, InSpan W (c.keyOf h) → live h) :
    ∃ heads, c.Choice q.deficit q.left live heads := by
  obtain ⟨zs, spans, within, many⟩ := q.large W solves
  refine ⟨(List.range q.words.size).filter fun h => c.head h = h ∧ c.keyOf h ≠ 0 ∧
      InSpan W (c.keyOf h),
    ⟨_, rfl⟩, fun h mem => ?_, ?_, zs, spans.trans fun w mem => ?_, within, many⟩
  · simp only [List.mem_filter, List.mem_range, decide_eq_true_eq] at mem
    exact ⟨mem.1, free h mem.1 mem.2.2.2, mem.2.2.1, by
      rw [keyOf, ← q.normals, normal_drop_normal], mem.2.1⟩
  · have := (linear_drop n).rank_map_add spans fun z mem => drop_eq_zero.2 (within z mem)
    have := q.small W solves
    refine Nat.le_trans (Spans.rank_le (vs := (held n q.words W).map (drop n)) ?_) (by omega)
    refine List.forall_mem_map.2 fun h mem => .of_mem (List.mem_map_of_mem (mem_held.2 ?_))
    simp only [List.mem_filter, List.mem_range, decide_eq_true_eq] at mem
    exact ⟨mem.2.2.2, h, mem.1, rfl⟩
  · obtain ⟨span, p, lt, rfl⟩ := mem_held.1 mem
    by_cases zero : c.keyOf p = 0
    · exact InSpan.zero.of_eq (settled _ (by simp [lt]) zero).symm
    obtain ⟨small, same⟩ := c.head_spec lt
    refine (c.spans p (Nat.zero_le _) lt).2.mono fun w hw => List.mem_flatMap.2 ⟨c.head p, ?_, hw⟩
    simp only [List.mem_filter, List.mem_range, decide_eq_true_eq, same]
    exact ⟨small, by rw [head, same, head], zero, span⟩

end Classes

end Mpicpd.Points
