import Algebra.Lines
import Tensors.Slices

/-! The points of a node, modulo the space I that the points inside U span.

A point's *word* has `n` entries for its part in U, and then its *key*: the point modulo U. A
solution is a list `W` of points. It holds a point if it spans that point's key. -/

namespace Mpicpd.Points

variable {K : Type} [Scalars K] [Packing K] {T : Slices K} {W : List (Vec K)} {x y : Vec K}

/-- At most `terms` points span U: the slices, and the points on the path. -/
structure Solves (T : Slices K) (terms : Nat) (path W : List (Vec K)) : Prop where
  short : W.length ≤ terms
  points : ∀ m ∈ W, IsPoint T.rows T.cols m
  spans : Spans W (path ++ T.list)

def Possible (T : Slices K) (terms : Nat) (path : List (Vec K)) : Prop := ∃ W, Solves T terms path W

theorem solves_cons {terms m path} :
    Solves T terms (m :: path) W ↔ InSpan W m ∧ Solves T terms path W :=
  ⟨fun h => ⟨(spans_cons.1 h.spans).1, h.1, h.2, (spans_cons.1 h.spans).2⟩,
   fun ⟨one, h⟩ => ⟨h.1, h.2, spans_cons.2 ⟨one, h.spans⟩⟩⟩

theorem needs_of_impossible {terms : Nat} (h : ¬ Possible T terms []) : T.Needs (terms + 1) :=
  fun _ cpd => Nat.lt_of_not_le fun le => h ⟨_, by simpa, cpd.isPoint, cpd.spans⟩

/-- Numbers the points, up to scalars. -/
structure Grid (T : Slices K) where
  xs : Lines K T.rows
  ys : Lines K T.cols

namespace Grid

@[inline] def width (grid : Grid T) : Nat := grid.ys.all.size
@[inline] def size (grid : Grid T) : Nat := grid.xs.all.size * grid.width
@[inline] def index (grid : Grid T) (x y : Vec K) : Nat := place x * grid.width + place y

@[specialize] def point (grid : Grid T) (p : Nat) : Vec K :=
  outer T.rows (grid.xs.get (p / grid.width)) (grid.ys.get (p % grid.width))

theorem within (grid : Grid T) {p : Nat} (lt : p < grid.size) :
    Within T.rows (grid.xs.get (p / grid.width)) ∧ Within T.cols (grid.ys.get (p % grid.width)) :=
  ⟨(grid.xs.sound _ (lt_of_lt_mul lt).1).1, (grid.ys.sound _ (lt_of_lt_mul lt).2).1⟩

theorem index_spec (grid : Grid T) (hx : Within T.rows x) (hy : Within T.cols y)
    (nonzero : x ≠ 0 ∧ y ≠ 0) :
    grid.index x y < grid.size ∧ normal (grid.point (grid.index x y)) = normal (outer T.rows x y) :=
      by
  obtain ⟨ltx, eqx⟩ := grid.xs.complete x hx nonzero.1
  obtain ⟨lty, eqy⟩ := grid.ys.complete y hy nonzero.2
  replace lty : place y < grid.width := lty
  have := Nat.mul_le_mul_right grid.width ltx
  refine ⟨by simp only [index, size, Nat.succ_mul] at *; omega, ?_⟩
  rw [point, index, Nat.mul_add_mod_self_right, Nat.mod_eq_of_lt lty, Nat.add_comm,
    Nat.add_mul_div_right _ _ (Nat.zero_lt_of_lt lty), Nat.div_eq_of_lt lty, Nat.zero_add,
    Lines.get, Lines.get, eqx, eqy, (linear_outer _ _).normal, (linear_outer_left _ _).normal]

end Grid

theorem inSpan_of_normal_eq (h : normal x = normal y) : InSpan W x ↔ InSpan W y := by
  rw [← inSpan_normal, h, inSpan_normal]

/-- The words of the points that a solution holds. -/
def held (n : Nat) (words : Array (Vec K)) (W : List (Vec K)) : List (Vec K) :=
  words.toList.filter fun w => InSpan W (drop n w)

theorem mem_held {n : Nat} {words : Array (Vec K)} :
    x ∈ held n words W ↔ InSpan W (drop n x) ∧ ∃ p < words.size, words.getOr p 0 = x := by
  simp only [held, List.mem_filter, Array.mem_toList_iff, Array.mem_iff_getElem, decide_eq_true_eq]
  exact and_comm.trans
    (and_congr_right' (exists_congr fun p => by by_cases lt : p < words.size <;> simp [lt]))

/-- U has `deficit` more dimensions than I, and a solution at most `left` more than U. -/
structure Quotient (grid : Grid T) (n : Nat) (Solution : List (Vec K) → Prop) where
  words : Array (Vec K)
  (deficit left : Nat)
  size : words.size = grid.size
  normals : ∀ p, normal (words.getOr p 0) = words.getOr p 0
  same : ∀ W, Solution W → ∀ p < words.size, InSpan W (drop n (words.getOr p 0)) ↔
    InSpan W (grid.point p)
  small : ∀ W, Solution W → rank (held n words W) ≤ deficit + left
  large : ∀ W, Solution W → ∃ zs, Spans (held n words W) zs ∧ (∀ z ∈ zs, Within n z) ∧ deficit ≤
    rank zs

variable {grid : Grid T} {n : Nat} {P Q : List (Vec K) → Prop}

theorem getOr_map_normal {f : Vec K → Vec K} (linear : Linear f) (words : Array (Vec K)) (p : Nat) :
    (words.map fun w => normal (f w)).getOr p 0 = normal (f (words.getOr p 0)) := by
  cases h : words[p]? <;> simp [h, linear.zero]

theorem inSpan_drop_normal : InSpan W (drop n (normal x)) ↔ InSpan W (drop n x) :=
  inSpan_of_normal_eq ((linear_drop n).normal x)

/-- Takes each word modulo that of a point which the solutions hold. -/
@[specialize] def Quotient.divide (q : Quotient grid n P) (p : Nat)
    (nonzero : q.words.getOr p 0 ≠ 0)
    (fewer : ∀ W, Q W → P W ∧ InSpan W (drop n (q.words.getOr p 0))) : Quotient grid n Q :=
  let u := q.words.getOr p 0
  let pivot := top u
  let multiples := ((elements K).map fun c => (-c) • u).toArray
  let words := q.words.map fun w => normal (w + multiples.getOr (Scalars.number w⟦pivot⟧) 0)
  have words_eq : words = q.words.map fun w => normal (clear pivot u w) := by
    simp [words, multiples, elements, Scalars.number_lt, Scalars.element_number, clear]
  have linear := linear_clear pivot u
  have word p : words.getOr p 0 = normal (clear pivot u (q.words.getOr p 0)) :=
    words_eq ▸ getOr_map_normal linear ..
  have kept {W} (h : Q W) w :
      InSpan W (drop n (normal (clear pivot u w))) ↔ InSpan W (drop n w) := by
    rw [inSpan_drop_normal, clear, linear_drop]
    exact ⟨fun g => (g.add_smul w⟦pivot⟧ (fewer W h).2).of_eq, (·.add_smul _ (fewer W h).2)⟩
  have images {W} (h : Q W) :
      held n words W = (held n q.words W).map fun w => normal (clear pivot u w) := by
    simp only [held, words_eq, Array.toList_map, List.filter_map, Function.comp_def, kept h]
  { words
    deficit := if Within n u then q.deficit - 1 else q.deficit
    left := if Within n u then q.left else q.left - 1
    size := by simp [words, q.size]
    normals p := by rw [word, normal_normal]
    same W h p lt := by rw [word, kept h, q.same W (fewer W h).1 p (by simpa [words] using lt)]
    small W h := by
      have mem : u ∈ held n q.words W := mem_held.2 ⟨(fewer W h).2, p, by grind, rfl⟩
      have lost := linear.rank_map_add (us := [u]) (spans_cons.2 ⟨.of_mem mem, .of_subset⟩) <| by
        simpa using clear_self (show u⟦pivot⟧ =
          1 from (congrArg (·⟦pivot⟧) (q.normals p)).symm.trans (entry_top_normal nonzero))
      have : Spans ((held n q.words W).map (clear pivot u)) (held n words W) :=
        images h ▸ List.forall_mem_map.2 fun w mem =>
          inSpan_normal.2 (.of_mem (List.mem_map_of_mem mem))
      have := this.rank_le
      have := q.small W (fewer W h).1
      rw [rank_cons, if_neg (by rwa [inSpan_nil])] at lost
      split <;> omega
    large W h := by
      obtain ⟨zs, spans, within, many⟩ := q.large W (fewer W h).1
      have spans : Spans (held n words W) (zs.map (clear pivot u)) := (spans.map linear).trans <|
        List.forall_mem_map.2 fun w mem => inSpan_normal.1 <| .of_mem <|
          images h ▸ List.mem_map_of_mem (f := fun w => normal (clear pivot u w)) mem
      split
      · refine ⟨_, spans, List.forall_mem_map.2 fun z mem => (within z mem).add (.smul ‹_› _), ?_⟩
        have : Spans (u :: zs.map (clear pivot u)) zs := fun z mem => inSpan_cons.2
          ⟨z⟦pivot⟧, (InSpan.of_mem (List.mem_map_of_mem mem)).of_eq (sub_smul ..).symm⟩
        have := this.rank_le
        rw [rank_cons] at this
        split at this <;> omega
      · have high : n ≤ pivot := Nat.le_of_not_lt fun _ => ‹¬ _› fun i _ =>
          entry_of_top_lt (by omega)
        rw [List.map_congr_left (g := id)
            fun z mem => by simp [clear, within z mem _ high]; entrywise,
          List.map_id] at spans
        exact ⟨zs, spans, within, many⟩ }

/-- Divides by the points inside U, until their words are all zero. -/
@[specialize] def Quotient.settle (q : Quotient grid n P) : (fuel : Nat) →
    Check {q : Quotient grid n P // ∀ w ∈ q.words, drop n w = 0 → w = 0}
  | 0 => wrong "the points span the space, so there is a CPD"
  | fuel + 1 =>
    match found : q.words.findIdx? fun w => drop n w = 0 ∧ w ≠ 0 with
    | none => pure ⟨q, by simpa using found⟩
    | some p =>
      have h : drop n (q.words.getOr p 0) = 0 ∧ q.words.getOr p 0 ≠ 0 := by
        obtain ⟨lt, h, _⟩ := Array.findIdx?_eq_some_iff_getElem.1 found
        simpa [lt] using h
      (q.divide p h.2 fun _ solves => ⟨solves, InSpan.zero.of_eq h.1.symm⟩).settle fuel

@[specialize] def Quotient.root (grid : Grid T) (terms : Nat) :
    Check (Quotient grid T.n (Solves T terms [])) := do
  let n := T.n
  let tags := echelon (tagged T.list)
  let word := tags.residue n
  have linear : Linear word := tags.linear_reduce.comp (linear_shift n)
  let zs := T.list.map word
  let ⟨within, _⟩ ←
    require ((∀ z ∈ zs, Within n z) ∧ rank zs = n) "the slices of some axis are dependent"
  let table := productTable T.rows T.cols word
  let rows := grid.xs.all.map fun x => table.map (combine · x)
  let width := grid.width
  let words := Array.ofFn (n := grid.size) fun p =>
    normal (combine (rows.getOr (p / width) []) (grid.ys.get (p % width)))
  have size : words.size = grid.size := Array.size_ofFn
  have word_eq {p} (lt : p < grid.size) : words.getOr p 0 = normal (word (grid.point p)) := by
    have small : p / width < grid.xs.all.size := (lt_of_lt_mul lt).1
    rw [Grid.point, ← combine_productTable linear (grid.within lt).1 (grid.within lt).2]
    simp [words, lt, rows, small, Lines.get, table, show grid.width = width from rfl]
  have key {W} (h : Solves T terms [] W) m : InSpan W (drop n (normal (word m))) ↔ InSpan W m := by
    have inside := (inSpan_combine T.list (take n (word m))).trans h.spans
    rw [inSpan_drop_normal, show drop n (word m) =
      m + combine T.list (take n (word m)) from drop_residue ..]
    exact ⟨fun g => (g.sub inside).of_eq, (·.add inside)⟩
  return {
    words, size, deficit := n, left := terms - n
    normals p := by
      by_cases lt : p < grid.size
      · rw [word_eq lt, normal_normal]
      · simp [size, lt]
    same W h p lt := by rw [word_eq (size ▸ lt), key h]
    small W h := by
      have : Spans (W.map word) (held n words W) := fun w mem => by
        obtain ⟨span, p, lt, rfl⟩ := mem_held.1 mem
        rw [word_eq (size ▸ lt)] at span ⊢
        exact inSpan_normal.2 (((key h _).1 span).map linear)
      exact Nat.le_trans this.rank_le_length (by have := h.short; rw [List.length_map]; omega)
    large W h := by
      refine ⟨zs, (h.spans.map linear).trans (List.forall_mem_map.2 fun m mem => ?_), within, by
        omega⟩
      obtain ⟨x, y, hx, hy, rfl⟩ := h.points m mem
      by_cases zero : x = 0 ∨ y = 0
      · rcases zero with rfl | rfl <;>
          simpa [(linear_outer _ _).zero, (linear_outer_left _ _).zero,
            linear.zero] using InSpan.zero
      obtain ⟨lt, same⟩ := grid.index_spec hx hy (not_or.1 zero)
      exact inSpan_normal.1 <| .of_mem <| mem_held.2 ⟨(key h _).2 (.of_mem mem), _, size ▸ lt,
        by rw [word_eq lt, ← linear.normal, same, linear.normal]⟩ }

end Mpicpd.Points
