import Algebra.Vectors

/-! Linear maps, spans, and matrices as lists of rows. -/

namespace Mpicpd

variable {α K : Type} [Scalars K] [Packing K] {u v : Vec K} {n : Nat} {c : K}
variable {us vs ws : List (Vec K)} {f g : Vec K → Vec K}

def Linear (f : Vec K → Vec K) : Prop := ∀ u (c : K) v, f (u + c • v) = f u + c • f v

namespace Linear

theorem zero (h : Linear f) : f 0 = 0 := by
  have := h 0 1 0
  simp at this
  entrywise

theorem add (h : Linear f) (u v : Vec K) : f (u + v) = f u + f v := by simpa using h u 1 v

theorem smul (h : Linear f) (c : K) (v : Vec K) : f (c • v) = c • f v := by
  simpa [h.zero] using h 0 c v

theorem sub (h : Linear f) (u v : Vec K) : f (u - v) = f u - f v := h u (-1) v

theorem sumOf (h : Linear f) (l : List α) (g : α → Vec K) :
    f (sumOf l g) = sumOf l fun a => f (g a) := by induction l <;> simp [h.zero, h.add, *]

theorem comp (h : Linear f) (k : Linear g) : Linear fun v => f (g v) :=
  fun u c v => (congrArg f (k u c v)).trans (h ..)

theorem normal (h : Linear f) (v : Vec K) : normal (f (normal v)) = normal (f v) := by
  obtain ⟨c, nonzero, eq⟩ := exists_normal_eq v
  rw [eq, h.smul, normal_smul nonzero]

end Linear

theorem linear_id : Linear fun v : Vec K => v := fun _ _ _ => rfl
theorem linear_take (n : Nat) : Linear (take (K := K) n) := fun _ _ _ => by entrywise
theorem linear_drop (n : Nat) : Linear (drop (K := K) n) := fun _ _ _ => by entrywise
theorem linear_shift (n : Nat) : Linear (shift (K := K) n) := fun _ _ _ => by entrywise

theorem linear_sumOf (l : List α) {f : α → Vec K → Vec K} (h : ∀ a, Linear (f a)) :
    Linear fun v => sumOf l (f · v) := fun u c v => by
  ext
  simp [h _ u c v, sumOf_add_mul]

theorem linear_dot_smul (a m : Vec K) : Linear fun u => dot a u • m := fun _ _ _ => by entrywise

/-- `v` is a combination of the vectors `vs`. -/
inductive InSpan (vs : List (Vec K)) : Vec K → Prop
  | zero : InSpan vs 0
  | step {u v : Vec K} (c : K) : InSpan vs u → v ∈ vs → InSpan vs (u + c • v)

/-- Each of the vectors `us` is a combination of the `vs`. -/
def Spans (vs us : List (Vec K)) : Prop := ∀ u ∈ us, InSpan vs u

namespace InSpan

theorem of_mem (h : v ∈ vs) : InSpan vs v := by simpa using step 1 zero h

theorem of_eq (h : InSpan vs u) (eq : u = v := by entrywise) : InSpan vs v := eq ▸ h

theorem add_smul (h : InSpan vs u) (c : K) (g : InSpan vs v) : InSpan vs (u + c • v) := by
  induction g with
  | zero => simpa
  | step d _ mem ih => exact (ih.step (c * d) mem).of_eq

theorem add (h : InSpan vs u) (g : InSpan vs v) : InSpan vs (u + v) := (h.add_smul 1 g).of_eq
theorem smul (h : InSpan vs v) (c : K) : InSpan vs (c • v) := (zero.add_smul c h).of_eq
theorem sub (h : InSpan vs u) (g : InSpan vs v) : InSpan vs (u - v) := h.add_smul (-1) g

theorem of_smul (h : InSpan vs (c • v)) (nonzero : c ≠ 0) : InSpan vs v := (h.smul c⁻¹).of_eq

theorem sumOf {l : List α} {f : α → Vec K} (h : ∀ a ∈ l, InSpan vs (f a)) :
    InSpan vs (sumOf l f) := by
  induction l with
  | nil => exact zero
  | cons a l ih => exact (h a (by simp)).add (ih (by grind))

/-- What a linear map does to a span is known from the vectors that span it. -/
theorem image (h : InSpan vs v) (linear : Linear f) (each : ∀ u ∈ vs, InSpan ws (f u)) :
    InSpan ws (f v) := by
  induction h with
  | zero => exact zero.of_eq linear.zero.symm
  | step c _ mem ih => exact linear .. ▸ ih.add_smul c (each _ mem)

theorem trans (h : InSpan vs v) (each : Spans ws vs) : InSpan ws v := h.image linear_id each

theorem mono (h : InSpan vs v) (sub : ∀ u ∈ vs, u ∈ ws := by grind) : InSpan ws v :=
  h.trans fun u mem => of_mem (sub u mem)

theorem map (h : InSpan vs v) (linear : Linear f) : InSpan (vs.map f) (f v) :=
  h.image linear fun _ mem => of_mem (List.mem_map_of_mem mem)

theorem congr (h : InSpan vs v) (hf : Linear f) (hg : Linear g) (each : ∀ u ∈ vs, f u = g u) :
    f v = g v := by
  induction h with
  | zero => rw [hf.zero, hg.zero]
  | step c _ mem ih => rw [hf, hg, ih, each _ mem]

theorem eq_zero (h : InSpan vs v) (linear : Linear f) (each : ∀ u ∈ vs, f u = 0) : f v = 0 :=
  h.congr (g := fun _ => 0) linear (by simp [Linear]) each

theorem dot_eq_zero {a : Vec K} (h : InSpan vs v) (each : ∀ u ∈ vs, dot a u = 0) : dot a v = 0 := by
  induction h <;> simp [*]

theorem entry_eq_zero {p : Nat} (h : InSpan vs v) (each : ∀ u ∈ vs, u⟦p⟧ = 0) : v⟦p⟧ = 0 := by
  induction h <;> simp [*]

theorem within (h : InSpan vs v) (each : ∀ u ∈ vs, Within n u) : Within n v :=
  fun i le => h.entry_eq_zero fun u mem => each u mem i le

end InSpan

@[simp] theorem inSpan_nil : InSpan [] v ↔ v = 0 :=
  ⟨fun h => h.eq_zero linear_id (by simp), (· ▸ .zero)⟩

theorem inSpan_cons : InSpan (u :: vs) v ↔ ∃ c : K, InSpan vs (v - c • u) := by
  refine ⟨fun h => ?_, fun ⟨c, h⟩ => (h.mono (ws := u :: vs) |>.step c List.mem_cons_self).of_eq⟩
  induction h with
  | zero => exact ⟨0, InSpan.zero.of_eq⟩
  | step d _ mem ih =>
    obtain ⟨c, ih⟩ := ih
    rcases List.mem_cons.1 mem with rfl | mem
    · exact ⟨c + d, ih.of_eq⟩
    · exact ⟨c, (ih.step d mem).of_eq⟩

@[simp] theorem inSpan_normal : InSpan vs (normal v) ↔ InSpan vs v :=
  ⟨fun h => eq_smul_normal v ▸ h.smul _, fun h => normal_eq v ▸ h.smul _⟩

theorem Spans.of_subset (sub : ∀ u ∈ us, u ∈ vs := by grind) : Spans vs us :=
  fun u mem => .of_mem (sub u mem)

theorem Spans.trans (h : Spans vs us) (g : Spans ws vs) : Spans ws us := fun u mem =>
  (h u mem).trans g

theorem Spans.map (h : Spans vs us) (linear : Linear f) : Spans (vs.map f) (us.map f) :=
  List.forall_mem_map.2 fun u mem => (h u mem).map linear

@[simp] theorem spans_cons : Spans vs (u :: us) ↔ InSpan vs u ∧ Spans vs us := List.forall_mem_cons

@[simp] theorem spans_append : Spans vs (us ++ ws) ↔ Spans vs us ∧ Spans vs ws :=
  List.forall_mem_append

/-- The first `n` unit vectors. -/
@[specialize] def identity (n : Nat) : List (Vec K) := mapBelow n unit

@[simp] theorem length_identity : (identity n : List (Vec K)).length = n := by simp [identity]

theorem mem_identity : v ∈ identity n ↔ ∃ i < n, unit i = v := by simp [identity]

theorem take_eq_sumOf (n : Nat) (v : Vec K) :
    take n v = sumOf (List.range n) fun i => v⟦i⟧ • unit i := by
  ext i
  rw [entry_sumOf, sumOf_range_single _ i _ (by grind)]
  simp

theorem inSpan_identity : InSpan (identity n) v ↔ Within n v := by
  refine ⟨fun h => h.within (by grind [mem_identity, Within]), fun h => ?_⟩
  rw [← h.take_eq, take_eq_sumOf]
  exact .sumOf fun i mem => .smul (.of_mem (mem_identity.2 ⟨i, by simpa using mem⟩)) _

theorem Linear.ext (hf : Linear f) (hg : Linear g) (h : ∀ i, f (unit i) = g (unit i)) (v : Vec K) :
    f v = g v :=
  (inSpan_identity.2 (within_size v)).congr hf hg (by grind [mem_identity])

@[specialize] def combineFrom (u : Vec K) : List (Vec K) → Nat → Vec K → Vec K
  | [], _, sum => sum
  | row :: rows, i, sum => combineFrom u rows (i + 1) (sum + u⟦i⟧ • row)

/-- The combination of the rows with the coefficients `u`. -/
@[inline] def combine (rows : List (Vec K)) (u : Vec K) : Vec K := combineFrom u rows 0 0

theorem combine_eq (rows : List (Vec K)) (u : Vec K) :
    combine rows u = sumOf (List.range rows.length) fun i => u⟦i⟧ • rows.getD i 0 := by
  suffices ∀ start sum, combineFrom u rows start sum =
      sum + sumOf (List.range rows.length) fun i => u⟦start + i⟧ • rows.getD i 0 by
    simp [combine, this]
  induction rows with
  | nil => simp [combineFrom]
  | cons row rows ih =>
    intro start sum
    simp [combineFrom, ih, List.range_succ_eq_map, Nat.add_assoc, Nat.add_comm 1]
    entrywise

theorem combine_range (n : Nat) (row : Nat → Vec K) (u : Vec K) :
    combine ((List.range n).map row) u = sumOf (List.range n) fun i => u⟦i⟧ • row i := by
  rw [combine_eq, List.length_map, List.length_range]
  exact sumOf_congr (by grind)

theorem linear_combine (rows : List (Vec K)) : Linear (combine rows) := by
  rw [funext (combine_eq rows)]
  exact linear_sumOf _ fun _ _ _ _ => by entrywise

@[simp] theorem combine_unit (rows : List (Vec K)) (i : Nat) :
    combine rows (unit i) = rows.getD i 0 := by
  ext j
  rw [combine_eq, entry_sumOf, sumOf_range_single _ i _ (by grind)]
  grind

theorem Linear.getD (h : Linear f) (rows : List (Vec K)) (i : Nat) :
    (rows.map f).getD i 0 = f (rows.getD i 0) := by grind [h.zero]

theorem Linear.combine (h : Linear f) (rows : List (Vec K)) (u : Vec K) :
    combine (rows.map f) u = f (combine rows u) :=
  (linear_combine _).ext (h.comp (linear_combine rows))
    (by simp only [combine_unit, h.getD]; simp) u

theorem inSpan_combine (rows : List (Vec K)) (u : Vec K) : InSpan rows (combine rows u) := by
  rw [combine_eq]
  exact .sumOf fun i _ => .smul (.of_mem (by grind)) _

theorem exists_combine (h : v ∈ vs) : ∃ u, combine vs u = v := by
  obtain ⟨i, _, _⟩ := List.getElem_of_mem h
  exact ⟨unit i, by simp [*]⟩

theorem combine_identity (n : Nat) (v : Vec K) : combine (identity n) v = take n v := by
  rw [identity, mapBelow_eq, combine_range, take_eq_sumOf]

/-- A linear map may be replaced by the table of its values on the unit vectors. -/
theorem Linear.table (h : Linear f) (within : Within n v) :
    Mpicpd.combine ((identity n).map f) v = f v := by
  rw [h.combine, combine_identity, within.take_eq]

/-- The matrix with these rows, times the column `a`. -/
@[specialize] def apply (rows : List (Vec K)) (a : Vec K) : Vec K :=
  let array := rows.toArray
  ofFn array.size fun i => dot (array.getD i 0) a

@[simp, grind =] theorem entry_apply (rows : List (Vec K)) (a : Vec K) (i : Nat) :
    (apply rows a)⟦i⟧ = dot (rows.getD i 0) a := by
  simp [apply]
  grind

theorem linear_apply (rows : List (Vec K)) : Linear (apply rows) := fun _ _ _ => by entrywise

theorem within_apply (rows : List (Vec K)) (a : Vec K) : Within rows.length (apply rows a) :=
  within_ofFn

theorem apply_dot (rows : List (Vec K)) (a u : Vec K) :
    dot (apply rows a) u = dot a (combine rows u) := by
  rw [dot_eq (within_apply rows a), combine_eq, dot_sumOf]
  exact sumOf_congr (by grind [dot_comm])

theorem apply_identity (n : Nat) (a : Vec K) : apply (identity n) a = take n a := by
  ext i
  rw [← dot_unit, apply_dot, combine_identity]
  by_cases lt : i < n
  · rw [show take n (unit i : Vec K) = unit i by entrywise]; simp [lt]
  · rw [show take n (unit i : Vec K) = 0 by entrywise]; simp [lt]

theorem apply_eq_zero {a : Vec K} : apply vs a = 0 ↔ ∀ v ∈ vs, dot a v = 0 := by
  refine ⟨fun h v mem => ?_, fun h => by ext; grind [dot_comm]⟩
  obtain ⟨u, rfl⟩ := exists_combine mem
  rw [← apply_dot, h, zero_dot]

/-- If a linear map has its values in the span of `bs` and `rest`, then each of the `bs` has a
functional that gives its coefficient. -/
theorem exists_coefficients (bs : List α) (vector : α → Vec K) (rest : List (Vec K))
    (linear : Linear f) (h : ∀ i < n, InSpan (bs.map vector ++ rest) (f (unit i))) :
    ∃ pairs : List (Vec K × α), pairs.map (·.2) = bs ∧ (∀ p ∈ pairs, Within n p.1) ∧
      ∀ u, Within n u → InSpan rest (f u - sumOf pairs fun p => dot p.1 u • vector p.2) := by
  induction bs generalizing f with
  | nil =>
    refine ⟨[], rfl, by simp, fun u within => ?_⟩
    simpa using (inSpan_identity.2 within).image linear (by grind [mem_identity])
  | cons b bs ih =>
    have each i : ∃ c : K, i < n → InSpan (bs.map vector ++ rest) (f (unit i) - c • vector b) := by
      by_cases lt : i < n
      · exact (inSpan_cons.1 (h i lt)).imp fun _ h _ => h
      · exact ⟨0, by omega⟩
    obtain ⟨c, each⟩ := Classical.axiomOfChoice each
    obtain ⟨pairs, eq, within, sums⟩ := ih (f := fun u => f u - dot (ofFn n c) u • vector b)
      (fun u c v => by have := linear u c v; entrywise) (fun i lt => by simpa [lt] using each i lt)
    exact ⟨(ofFn n c, b) :: pairs, by simp [eq], List.forall_mem_cons.2 ⟨within_ofFn, within⟩,
      fun u hu => (sums u hu).of_eq⟩

end Mpicpd
