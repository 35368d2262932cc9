import Rules.Classes

/-! The rules `span`, `gains` and `pairs`: why the live classes make no solution. -/

namespace Mpicpd.Points.Classes

variable {K : Type} [Scalars K] [Packing K] {n deficit left : Nat} {words : Array (Vec K)}
variable {c : Classes n words} {live : Nat → Bool} {heads : List Nat}

/-- The heads of the live classes outside U. -/
@[inline] def living (c : Classes n words) (live : Nat → Bool) : List Nat :=
  filterBelow words.size fun h => c.head h = h && c.keyOf h ≠ 0 && live h

@[inline] def gainers (c : Classes n words) (live : Nat → Bool) : List Nat :=
  filterBelow words.size fun h => 0 < c.gain h && live h

theorem Choice.mem_living (h : c.Choice deficit left live heads) {a : Nat} (mem : a ∈ heads) :
    a ∈ c.living live := by simp [living, head, h.each a mem]

theorem Choice.mem_gainers (h : c.Choice deficit left live heads) {a : Nat} (mem : a ∈ heads)
    (gain : 0 < c.gain a) : a ∈ c.gainers live := by
  simp only [gainers, filterBelow_eq, List.mem_filter, List.mem_range, h.each a mem]
  simpa

/-- A space that holds the chosen classes has `deficit` more dimensions than its keys span. -/
theorem Choice.deficit_le (h : c.Choice deficit left live heads) {vs : List (Vec K)}
    (spans : Spans vs (heads.flatMap c.span)) : rank (vs.map (drop n)) + deficit ≤ rank vs := by
  obtain ⟨zs, inside, within, _⟩ := h.large
  have := (linear_drop n).rank_map_add (inside.trans spans) fun z mem =>
    drop_eq_zero.2 (within z mem)
  omega

theorem Choice.rank_le (h : c.Choice deficit left live heads) {vs : List (Vec K)}
    (spans : Spans vs (heads.flatMap c.span)) : rank (heads.map c.keyOf) + deficit ≤ rank vs := by
  refine Nat.le_trans (Nat.add_le_add_right (Spans.rank_le ?_) _) (h.deficit_le spans)
  exact List.forall_mem_map.2 fun a mem =>
    (spans _ (List.mem_flatMap.2 ⟨a, mem, List.mem_cons_self⟩)).map (linear_drop n)

@[specialize] def closesBySpan (c : Classes n words) (deficit : Nat) (live : Nat → Bool) : Bool :=
  let basis := (echelon ((c.living live).flatMap c.span)).rows
  rank basis < rank (basis.map (drop n)) + deficit

theorem Choice.not_span (h : c.Choice deficit left live heads) : ¬ c.closesBySpan deficit live := by
  have := h.deficit_le <| Spans.trans (.of_subset (by grind [h.mem_living]))
    (rows_spans ((c.living live).flatMap c.span))
  simpa [closesBySpan]

/-- The sum of the `count` largest gains is at most `count` times any level, plus what all gains
have above that level. -/
def gainsMiss (gains : @& List Nat) (count wanted : Nat) : Bool :=
  (List.range (gains.foldl max 0 + 1)).reverse.any fun level =>
    count * (level + 1) + gains.foldr (· - level + ·) 0 < wanted

theorem Choice.not_gains (h : c.Choice deficit left live heads) :
    ¬ gainsMiss ((c.gainers live).map c.gain) (lineCount (order K) (rank (heads.map c.keyOf)))
      (deficit + rank (heads.map c.keyOf)) := by
  simp only [gainsMiss, List.any_eq_true, decide_eq_true_eq]
  rintro ⟨level, -, miss⟩
  obtain ⟨chosen, sorted⟩ := h.sorted
  have few := length_le_lineCount (vs := heads.map c.keyOf) (ws := heads.map c.keyOf)
    (List.pairwise_map.2 <|
      (show heads.Nodup from sorted ▸ List.nodup_range.sublist List.filter_sublist).imp_of_mem
      fun ha hb => by grind [h.each _ ha, h.each _ hb])
    (.of_subset fun _ => id) (List.forall_mem_map.2 fun a mem => by simp [h.each a mem])
  have above : sumOf heads (c.gain · - level) ≤ sumOf (c.gainers live) (c.gain · - level) := by
    have each := @h.mem_gainers
    simp only [sorted, gainers, filterBelow_eq, Nat.sumOf_filter, List.mem_filter] at each ⊢
    exact Nat.sumOf_le fun a mem => by have := @each a; grind
  have total :
      (heads.flatMap c.span).length ≤ sumOf heads fun a => (level + 1) + (c.gain a - level) :=
    Nat.length_flatMap .. ▸ Nat.sumOf_le fun a _ => by
      simp only [span, gain_eq, List.length_cons]; omega
  have (l : List Nat) : (l.map c.gain).foldr (· - level + ·) 0 = sumOf l (c.gain · - level) := by
    induction l <;> simp [*]
  rw [this] at miss
  rw [Nat.sumOf_add, Nat.sumOf_const] at total
  rw [List.length_map] at few
  have := Nat.mul_le_mul_right (level + 1) few
  have := h.rank_le (.of_subset fun _ => id)
  have := rank_le_length (heads.flatMap c.span)
  omega

/-- Whether the classes a, b and a + b span too little. `first` is the span of a. -/
@[inline] def pairMisses (c : Classes n words) (deficit a b : Nat) (first : Echelon K) : Bool :=
  let add (h : Nat) (e : Echelon K) := (e.insertAll (c.extra.getOr h [])).insert (words.getOr h 0)
  let third := find n words c.slots (c.keyOf a + c.keyOf b)
  if third < words.size then
    c.gain a + c.gain b + c.gain third + 1 < deficit || (add third (add b first)).size < deficit + 2
  else c.gain a + c.gain b < deficit || (add b first).size < deficit + 2

/-- Tries each pair that may do, where `a` has the larger gain, or else the larger number. -/
@[specialize] def pairsMiss (c : Classes n words) (deficit : Nat) (gainers : List Nat)
    (live : Nat → Bool) : Bool :=
  let select (p : Nat → Bool) := (if p 0 then c.living live else gainers).filter (p <| c.gain ·)
  let firsts := select (deficit ≤ 3 * · + 1)
  (firsts.map c.gain).eraseDups.all fun gain =>
    let seconds := select fun other => other ≤ gain ∧ deficit ≤ gain + 2 * other + 1
    firsts.all fun a => c.gain a ≠ gain ||
      let first := echelon (c.span a)
      seconds.all fun b => (a ≤ b && c.gain b = gain) || c.pairMisses deficit a b first

theorem Choice.not_pairs (h : c.Choice deficit left live heads) (binary : ∀ c : K, c = 0 ∨ c = 1)
    (two : rank (heads.map c.keyOf) = 2) : ¬ c.pairsMiss deficit (c.gainers live) live := by
  -- Take the two largest classes.
  have largest (other : Vec K) : ∃ a, (a ∈ heads ∧ c.keyOf a ≠ other) ∧
      ∀ b ∈ heads, c.keyOf b ≠ other → c.gain b < c.gain a ∨ c.gain b = c.gain a ∧ b ≤ a := by
    obtain ⟨first, mem⟩ :
        ∃ a, a ∈ heads ∧ c.keyOf a ≠ other := Classical.byContradiction fun _ => by
      have : Spans [other] (heads.map c.keyOf) := .of_subset
      have := this.rank_le_length
      simp [two] at this
    obtain ⟨best, mem, most⟩ := exists_greatest c.gain
        (P := fun a => a ∈ heads ∧ c.keyOf a ≠ other) mem _
      fun _ mem => Nat.le_sumOf mem.1 c.gain
    obtain ⟨a, mem, last⟩ := exists_greatest id
        (P := fun a => (a ∈ heads ∧ c.keyOf a ≠ other) ∧ c.gain a = c.gain best)
      ⟨mem, rfl⟩ _ fun _ mem => Nat.le_sumOf mem.1.1 id
    exact ⟨a, mem.1, fun b hb differs => by have := most b; have := last b; grind⟩
  obtain ⟨a, ⟨ha, _⟩, first⟩ := largest 0
  obtain ⟨b, ⟨hb, differs⟩, second⟩ := largest (c.keyOf a)
  have order := first b hb (h.each b hb).2.2.1
  -- Any other has the sum of their keys.
  have plane : Spans [c.keyOf b, c.keyOf a] (heads.map c.keyOf) := Spans.of_rank_le .of_subset <| by
    have : ¬ InSpan [c.keyOf a] (c.keyOf b) := fun span => by
      obtain ⟨k, span⟩ := inSpan_cons.1 span
      have := eq_of_sub_eq_zero (inSpan_nil.1 span)
      rcases binary k with rfl | rfl <;> simp [differs, h.each b hb] at this
    simp [two, rank_cons, this, h.each a ha]
  let third := find n words c.slots (c.keyOf a + c.keyOf b)
  have among t (mem : t ∈ heads) : t = a ∨ t = b ∨ t = third := by
    obtain ⟨k, span⟩ := inSpan_cons.1 (plane _ (List.mem_map_of_mem mem))
    obtain ⟨l, span⟩ := inSpan_cons.1 span
    have key : c.keyOf t = l • c.keyOf a + k • c.keyOf b := by
      have := eq_of_sub_eq_zero (inSpan_nil.1 span)
      rw [← this]
      entrywise
    have found := (h.each t mem).2.2.2.2
    have nonzero := (h.each t mem).2.2.1
    rw [key] at found nonzero
    rcases binary k with rfl | rfl <;> rcases binary l with rfl | rfl <;>
      simp [h.each a ha, h.each b hb] at found nonzero <;> simp [found, third]
  have enough (hs : List Nat) (sub : ∀ t ∈ heads, t ∈ hs) :
      deficit + 2 ≤ rank (hs.flatMap c.span) ∧ deficit + 2 ≤ sumOf hs (c.gain · + 1) := by
    have := h.rank_le (vs := hs.flatMap c.span) <| .of_subset <|
      List.forall_mem_flatMap.2 fun t mem _ hw => List.mem_flatMap.2 ⟨t, sub t mem, hw⟩
    have le := rank_le_length (hs.flatMap c.span)
    rw [Nat.length_flatMap] at le
    simp only [gain_eq]
    exact ⟨by omega, Nat.le_trans (by omega) le⟩
  have three := enough [third, b, a] fun t mem => by rcases among t mem with h | h | h <;> simp [h]
  have pair (absent : third ∉ heads ∨ third = a) := enough [b, a] fun t mem => by
    have := among t mem
    clear first second enough three
    grind
  simp only [sumOf_cons, sumOf_nil, List.flatMap_cons, List.flatMap_nil,
    List.append_nil] at three pair
  have may : deficit ≤ c.gain a + 2 * c.gain b + 1 := by
    by_cases absent : third ∉ heads ∨ third = a
    · have := (pair absent).2
      omega
    · have mem : third ∈ heads := Classical.not_not.1 (absent <| .inl ·)
      have := second third mem fun same => absent <| .inr <| by
        rw [← (h.each third mem).2.2.2.2, same, (h.each a ha).2.2.2.2]
      omega
  have hit : ¬ c.pairMisses deficit a b (echelon (c.span a)) := by
    have add h vs : ((echelon vs).insertAll (c.extra.getOr h [])).insert (words.getOr h 0) =
        echelon (c.span h ++ vs) := by
      rw [← echelon_append]; rfl
    simp only [pairMisses, add]
    simp only [rank] at three pair
    split
    · simp only [Bool.or_eq_true, decide_eq_true_eq, third] at three ⊢
      omega
    · have := pair (.inl fun mem => ‹¬ _› (h.each _ mem).1)
      simp only [Bool.or_eq_true, decide_eq_true_eq]
      omega
  have selected {t} (mem : t ∈ heads) (p : Nat → Bool) (holds : p (c.gain t)) :
      t ∈ (if p 0 then c.living live else c.gainers live).filter (p <| c.gain ·) := by
    refine List.mem_filter.2 ⟨?_, holds⟩
    split
    · exact h.mem_living mem
    · exact h.mem_gainers mem (Nat.pos_of_ne_zero fun zero => ‹¬ p 0› (zero ▸ holds))
  intro miss
  have inFirsts := selected ha (deficit ≤ 3 * · + 1) (by simp; omega)
  have tried := List.all_eq_true.1
    (List.all_eq_true.1 miss _ (List.mem_eraseDups.2 (List.mem_map_of_mem inFirsts))) a inFirsts
  rw [Bool.or_eq_true, List.all_eq_true] at tried
  have := tried.resolve_left (by simp) b
    (selected hb (fun other => other ≤ c.gain a ∧ deficit ≤ c.gain a + 2 * other + 1)
      (by simp; omega))
  simp [hit] at this
  exact differs (congrArg _ (by omega))

@[specialize] def closes (c : Classes n words) (rule : String) (deficit left : Nat)
    (live : Nat → Bool) : Bool :=
  if rule = "span" then c.closesBySpan deficit live else
  let gainers := c.gainers live
  let gains := gainers.map c.gain
  allBelow (left + 1) fun j => gainsMiss gains (lineCount (order K) j) (deficit + j) ||
    (j = 2 && left = 2 && rule = "pairs" && (elements K).all (fun c => c = 0 ∨ c = 1) &&
      c.pairsMiss deficit gainers live)

theorem Choice.not_closes (h : c.Choice deficit left live heads) (rule : String) :
    ¬ c.closes rule deficit left live := by
  unfold closes
  split
  · exact h.not_span
  intro all
  have := allBelow_iff.1 all _ (Nat.lt_succ_of_le h.small)
  simp only [Bool.or_eq_true, Bool.and_eq_true, decide_eq_true_eq, List.all_eq_true] at this
  exact this.elim h.not_gains fun ⟨⟨⟨⟨two, _⟩, _⟩, binary⟩, miss⟩ =>
    h.not_pairs (fun c => binary c (mem_elements c)) two miss

end Mpicpd.Points.Classes
