import Tensors.Slices

/-! Tensors by their entries, and with their axes in another order. -/

namespace Mpicpd.Slices

variable {K : Type} [Scalars K] [Packing K] {T : Slices K} {ts : List (Term K)} {b : Nat}

@[specialize] def entry (T : Slices K) (i j k : Nat) : K := (column T.rows (T.list.getD i 0) k)⟦j⟧

theorem CPD.entry (h : T.CPD ts) (i j k : Nat) : T.entry i j k = entryOf ts i j k := by
  rw [Slices.entry, ← combine_unit, h.sum, sliceOf, (linear_column _ k).sumOf, entry_sumOf]
  refine sumOf_congr fun t mem => ?_
  rw [(linear_column _ k).smul, Term.matrix, column_outer (h.fits t mem).2.1]
  simp
  grind

/-- `entries i` gives the entries of slice `i`. -/
@[inline] def ofEntries (n rows cols : Nat) (entries : Nat → Nat → Nat → K) : Slices K :=
  ⟨rows, cols, mapBelow n fun i => join rows cols fun k => ofFn rows (entries i · k)⟩

theorem cpd_ofEntries {n rows cols : Nat} {entries : Nat → Nat → Nat → K}
    (fits : ∀ t ∈ ts, Within n t.a ∧ Within rows t.x ∧ Within cols t.y)
    (sum : ∀ i < n, ∀ j < rows, ∀ k < cols, entries i j k = entryOf ts i j k) :
    (ofEntries n rows cols entries).CPD ts := by
  have length : (ofEntries n rows cols entries).n = n := by simp [ofEntries, Slices.n]
  refine cpd_of_within (fun t mem => by simpa only [Fits, length] using! fits t mem) fun i lt => ?_
  rw [length] at lt
  ext m
  refine .trans ?_ (entry_sliceOf (fun t mem => (fits t mem).2.1) i m).symm
  have outside : ¬ (m % rows < rows ∧ m / rows < cols) → entryOf ts i (m % rows) (m / rows) = 0 :=
    fun _ => sumOf_zero fun t mem => by
      have := (fits t mem).2.1 (m % rows)
      have := (fits t mem).2.2 (m / rows)
      grind
  have := sum i lt (m % rows)
  simp [ofEntries, lt, entry_join]
  grind

@[specialize] def ofTensor (T : Tensor K) : Slices K := ofEntries T.n₀ T.n₁ T.n₂ T.entry

/-- This links the bounds that the rules prove to the CPDs of the statement. -/
theorem Needs.le_of_hasCPD {T : Tensor K} {r : Nat} (h : (ofTensor T).Needs b) (cpd : T.HasCPD r) :
    b ≤ r := by
  obtain ⟨a, x, y, sums⟩ := cpd
  simpa using h ((List.range r).map fun t => ⟨ofFn T.n₀ (a t), ofFn T.n₁ (x t), ofFn T.n₂ (y t)⟩) <|
    cpd_ofEntries (List.forall_mem_map.2 fun _ _ => ⟨within_ofFn, within_ofFn, within_ofFn⟩)
      fun i hi j hj k hk => by simp [sums i hi j hj k hk, entryOf, sum_eq_sumOf, hi, hj, hk]

/-- The columns of all the slices, so that an entry is found at once. -/
@[specialize] def grid (T : Slices K) : Array (Array (Vec K)) :=
  (T.list.map fun s => (columns T.rows T.cols s).toArray).toArray

@[inline] def lookUp (grid : Array (Array (Vec K))) (i j k : Nat) : K :=
  ((grid.getD i #[]).getD k 0)⟦j⟧

theorem lookUp_grid {i j k : Nat} (hi : i < T.n) (hk : k < T.cols) :
    lookUp T.grid i j k = T.entry i j k := by
  unfold Slices.n at hi
  simp [lookUp, grid, entry, columns, hi, hk]

/-- The last axis becomes the first. -/
@[specialize] def rotate (T : Slices K) : Slices K :=
  let grid := T.grid
  ofEntries T.cols T.n T.rows fun k i j => lookUp grid i j k

theorem CPD.rotate (h : T.CPD ts) : T.rotate.CPD (ts.map fun t => ⟨t.y, t.a, t.x⟩) :=
  cpd_ofEntries (List.forall_mem_map.2 fun t mem => by grind [Fits, h.fits t mem])
    fun k hk i hi j _ => by
      rw [lookUp_grid hi hk, h.entry, entryOf, entryOf, sumOf_map]
      exact sumOf_congr (by grind)

theorem Needs.of_rotate (h : T.rotate.Needs b) : T.Needs b :=
  fun _ cpd => by simpa using h _ cpd.rotate

theorem Needs.rotate (h : T.Needs b) (cpd : T.CPD ts) : T.rotate.Needs b := fun us turned => by
  have fits : ∀ t ∈ us.map fun t => ⟨t.x, t.y, t.a⟩, T.Fits t :=
    List.forall_mem_map.2 fun t mem => by
      have := turned.fits t mem
      simp_all [Fits, Slices.rotate, ofEntries, Slices.n]
  refine List.length_map (as := us) _ ▸ h _ (cpd_of_within fits fun i _ => ext fun m => ?_)
  have := (cpd.rotate.entry (m / T.rows) i (m % T.rows)).symm.trans (turned.entry ..)
  rw [cpd.sum, entry_sliceOf fun t mem => (cpd.fits t mem).2.1,
    entry_sliceOf fun t mem => (fits t mem).2.1]
  simp only [entryOf, sumOf_map] at this ⊢
  exact (sumOf_congr (by grind)).trans (this.trans (sumOf_congr (by grind)))

@[specialize] def transpose (T : Slices K) : Slices K :=
  T.changed (Map.change ⟨identity T.cols, identity T.rows, true⟩ _ _ T.cols T.rows)

/-- An order of the axes: so many rotations, and then perhaps a transposition. -/
structure Order where
  rotations : Nat
  transposes : Bool
  deriving DecidableEq

@[specialize] def rotated (T : Slices K) : Nat → Slices K
  | 0 => T
  | n + 1 => (T.rotated n).rotate

theorem Needs.of_rotated {n : Nat} (h : (T.rotated n).Needs b) : T.Needs b := by
  induction n with
  | zero => exact h
  | succ n ih => exact ih h.of_rotate

@[specialize] def permute (T : Slices K) (order : Order) : Slices K :=
  let turned := T.rotated order.rotations
  if order.transposes then turned.transpose else turned

theorem Needs.of_permute {order : Order} (h : (T.permute order).Needs b) : T.Needs b := by
  simp only [permute] at h
  split at h
  · exact h.of_changed.of_rotated
  · exact h.of_rotated

/-- The most independent slices along an axis, and whether those of each axis are independent. -/
@[specialize] def flattenings (T : Slices K) : {bound // T.Needs bound} × Bool :=
  let once := T.rotate
  let twice := once.rotate
  let a := rank T.list
  let b := rank once.list
  let c := rank twice.list
  (⟨max a (max b c), T.needs_rank.max (once.needs_rank.max twice.needs_rank.of_rotate).of_rotate⟩,
   a = T.n ∧ b = T.cols ∧ c = T.rows)

end Mpicpd.Slices
