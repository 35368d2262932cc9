import Algebra.Solving
import Text.Refusal

/-! Lists of all the vectors in a span, and of its lines: its nonzero vectors up to scalars. -/

namespace Mpicpd

variable {K : Type} [Scalars K] [Packing K] {u v : Vec K} {vs ws : List (Vec K)} {n : Nat}

/-- `start` plus each combination of the vectors, and then `rest`. -/
@[specialize] def cosetOnto (scalars : List K) : List (Vec K) → Vec K → List (Vec K) → List (Vec K)
  | [], start, rest => start :: rest
  | b :: bs, start, rest => each b bs start rest scalars
where
  @[specialize] each (b : Vec K) (bs : List (Vec K)) (start : Vec K) (rest : List (Vec K)) :
      List K → List (Vec K)
    | [] => rest
    | c :: cs => cosetOnto scalars bs (start + c • b) (each b bs start rest cs)

@[inline] def coset (vs : List (Vec K)) (start : Vec K) : List (Vec K) :=
  cosetOnto (elements K) vs start []

@[simp] theorem coset_nil (start : Vec K) : coset [] start = [start] := by simp [coset, cosetOnto]

theorem cosetOnto_eq (start : Vec K) (rest : List (Vec K)) :
    cosetOnto (elements K) vs start rest = coset vs start ++ rest := by
  unfold coset
  generalize elements K = scalars
  induction vs generalizing start rest with
  | nil => simp [cosetOnto]
  | cons b bs ih =>
    have onto (cs : List K) : cosetOnto.each scalars b bs start rest cs =
        cosetOnto.each scalars b bs start [] cs ++ rest := by
      induction cs with
      | nil => simp [cosetOnto.each]
      | cons c cs further =>
        rw [cosetOnto.each, cosetOnto.each, further, ih, ih _ (cosetOnto.each ..),
          List.append_assoc]
    simp [cosetOnto, onto]

theorem coset_cons (b start : Vec K) :
    coset (b :: vs) start = (elements K).flatMap fun c => coset vs (start + c • b) := by
  have onto (cs : List K) : cosetOnto.each (elements K) b vs start [] cs =
      cs.flatMap fun c => coset vs (start + c • b) := by
    induction cs <;> simp [cosetOnto.each, cosetOnto_eq, *]
  rw [coset, cosetOnto, onto]

theorem mem_coset {start : Vec K} : v ∈ coset vs start ↔ InSpan vs (v - start) := by
  induction vs generalizing start with
  | nil => simpa using ⟨by simp +contextual, eq_of_sub_eq_zero⟩
  | cons b bs ih =>
    simp only [coset_cons, List.mem_flatMap, mem_elements, true_and, ih, inSpan_cons]
    exact exists_congr fun c => ⟨(·.of_eq), (·.of_eq)⟩

theorem length_coset (vs : List (Vec K)) (start : Vec K) :
    (coset vs start).length = order K ^ vs.length := by
  induction vs generalizing start <;>
    simp [coset_cons, Nat.length_flatMap, -List.length_flatMap, Nat.sumOf_const, Nat.pow_succ', *]

theorem coset_nodup (independent : rank vs = vs.length) (start : Vec K) :
    (coset vs start).Nodup := by
  induction vs generalizing start with
  | nil => simp
  | cons b bs ih =>
    have := rank_le_length bs
    have outside : ¬ InSpan bs b := by grind [rank_cons]
    rw [coset_cons, List.Nodup, List.pairwise_flatMap]
    refine ⟨fun _ _ => ih (by grind [rank_cons]) _, elements_nodup.imp ?_⟩
    rintro c d differ v hc _ hd rfl
    exact outside <| .of_smul (c := d - c) ((mem_coset.1 hc).sub (mem_coset.1 hd)).of_eq (by grind)

/-- The combinations whose first nonzero coefficient is 1. -/
@[specialize] def linesOf : List (Vec K) → List (Vec K)
  | [] => []
  | b :: bs => linesOf bs ++ coset bs b

/-- How many lines there are in `n` dimensions. -/
def lineCount (q : Nat) : Nat → Nat
  | 0 => 0
  | n + 1 => lineCount q n + q ^ n

theorem length_linesOf (vs : List (Vec K)) :
    (linesOf vs).length = lineCount (order K) vs.length := by
  induction vs <;> simp [linesOf, lineCount, length_coset, *]

theorem inSpan_of_mem_linesOf (h : v ∈ linesOf vs) : InSpan vs v := by
  induction vs with
  | nil => simp [linesOf] at h
  | cons b bs ih =>
    rcases List.mem_append.1 h with h | h
    · exact (ih h).mono
    · exact inSpan_cons.2 ⟨1, (mem_coset.1 h).of_eq⟩

theorem exists_line (h : InSpan vs v) (nonzero : v ≠ 0) :
    ∃ u ∈ linesOf vs, normal u = normal v := by
  induction vs with
  | nil => simp_all
  | cons b bs ih =>
    obtain ⟨c, h⟩ := inSpan_cons.1 h
    by_cases zero : c = 0
    · obtain ⟨u, mem, eq⟩ := ih h.of_eq
      exact ⟨u, List.mem_append_left _ mem, eq⟩
    · exact ⟨c⁻¹ • v, List.mem_append_right _ (mem_coset.2 (h.smul c⁻¹).of_eq),
        normal_smul (by simpa) v⟩

theorem length_le_lineCount (nodup : vs.Nodup) (spans : Spans ws vs)
    (normals : ∀ v ∈ vs, v ≠ 0 ∧ normal v = v) : vs.length ≤ lineCount (order K) (rank ws) := by
  obtain ⟨bs, _, length, basis⟩ := exists_basis ws
  rw [← length, ← length_linesOf, ← List.length_map normal (as := linesOf bs)]
  refine nodup.length_le_of_subset fun v mem => ?_
  have := exists_line ((spans v mem).trans basis) (normals v mem).1
  grind

/-- The lines of a span, if they are not too many. -/
@[specialize] def someLines (vs : List (Vec K)) : Check {lines // lines = linesOf vs} := do
  _ ← expect (vs.length ≤ 24 ∧ lineCount (order K) vs.length ≤ longestList)
    "a space has too many lines"
  return ⟨linesOf vs, rfl⟩

@[inline] def place (v : Vec K) : Nat := Packing.place (normal v)

/-- The normal vectors of length `n`, each at its `place`. -/
structure Lines (K : Type) [Scalars K] [Packing K] (n : Nat) where
  all : Array (Vec K)
  complete : ∀ v, Within n v → v ≠ 0 → place v < all.size ∧ all.getOr (place v) 0 = normal v
  sound : ∀ i < all.size, Within n (all.getOr i 0) ∧ all.getOr i 0 ≠ 0

@[inline] def Lines.get (lines : Lines K n) (i : Nat) : Vec K := lines.all.getOr i 0

@[specialize] def Lines.make (K : Type) [Scalars K] [Packing K] (n : Nat) : Check (Lines K n) := do
  let ⟨list, eq⟩ ← someLines (identity n : List (Vec K)).reverse
  let all := list.toArray
  let ⟨placed⟩ ← expect
      (list.all fun v => place v < all.size ∧ all.getOr (place v) 0 = normal v ∧ v ≠ 0)
    "the lines are out of order"
  return {
    all
    complete v within nonzero := by
      obtain ⟨u, mem, same⟩ := exists_line (vs := (identity n).reverse)
        (inSpan_identity.2 within).mono nonzero
      have := List.all_eq_true.1 placed u (eq ▸ mem)
      simp only [place, same, decide_eq_true_eq] at this ⊢
      exact ⟨this.1, this.2.1⟩
    sound i lt := by
      have mem : all.getOr i 0 ∈ list := by grind
      exact ⟨inSpan_identity.1 (inSpan_of_mem_linesOf (eq ▸ mem)).mono, by grind⟩ }

end Mpicpd
