import Algebra.Rank

/-! A matrix with `rows` rows is held as one vector: its columns, one after another. -/

namespace Mpicpd

variable {α K : Type} [Scalars K] [Packing K] {x y : Vec K} {rows cols : Nat}

@[inline] def column (rows : Nat) (m : Vec K) (k : Nat) : Vec K := take rows (drop (k * rows) m)

@[specialize] def columns (rows cols : Nat) (m : Vec K) : List (Vec K) :=
  mapBelow cols (column rows m)

theorem entry_column (m : Vec K) (k j : Nat) :
    (column rows m k)⟦j⟧ = if j < rows then m⟦k * rows + j⟧ else 0 := by simp [column]

theorem linear_column (rows k : Nat) : Linear (column (K := K) rows · k) :=
  (linear_take _).comp (linear_drop _)

/-- The matrix with these columns. -/
@[specialize] def join (rows cols : Nat) (column : Nat → Vec K) : Vec K :=
  foldBelow (fun k later => take rows (column k) + shift rows later) cols 0

theorem entry_join (column : Nat → Vec K) (i : Nat) :
    (join rows cols column)⟦i⟧ =
      if i / rows < cols then (take rows (column (i / rows)))⟦i % rows⟧ else 0 := by
  rw [join, foldBelow_eq]
  induction cols generalizing column i with
  | zero => simp
  | succ cols ih =>
    rw [List.range_succ_eq_map, List.foldr_cons, List.foldr_map, entry_add, entry_shift, ih]
    by_cases lt : i < rows
    · simp [lt, Nat.div_eq_of_lt, Nat.mod_eq_of_lt]
    by_cases zero : rows = 0
    · simp [zero]
    · simp [lt, Nat.div_eq_sub_div (Nat.pos_of_ne_zero zero) (Nat.le_of_not_lt lt),
        Nat.mod_eq_sub_mod (Nat.le_of_not_lt lt)]

/-- The matrix x yᵀ. -/
@[specialize] def outer (rows : Nat) (x y : Vec K) : Vec K :=
  join rows (Packing.size y) fun k => y⟦k⟧ • x

theorem entry_outer (x y : Vec K) (i : Nat) :
    (outer rows x y)⟦i⟧ = (take rows x)⟦i % rows⟧ * y⟦i / rows⟧ := by
  have := within_size y (i / rows)
  grind [outer, entry_join]

theorem linear_outer_left (rows : Nat) (y : Vec K) : Linear (outer rows · y) := fun _ _ _ => by
  ext
  simp only [entry_add, entry_smul, entry_outer, entry_take]
  grind

theorem linear_outer (rows : Nat) (x : Vec K) : Linear (outer rows x) := fun _ _ _ => by
  ext
  simp only [entry_add, entry_smul, entry_outer]
  grind

theorem entry_outer_at {j : Nat} (lt : j < rows) (k : Nat) :
    (outer rows x y)⟦k * rows + j⟧ = x⟦j⟧ * y⟦k⟧ := by
  rw [entry_outer, Nat.mul_add_mod_self_right, Nat.mod_eq_of_lt lt, Nat.add_comm,
    Nat.add_mul_div_right _ _ (by omega), Nat.div_eq_of_lt lt]
  simp [lt]

theorem column_outer (within : Within rows x) (k : Nat) :
    column rows (outer rows x y) k = y⟦k⟧ • x := by
  ext j
  have := within j
  grind [entry_column, entry_outer_at]

theorem InSpan.outer {xs ys ms : List (Vec K)} (hx : InSpan xs x) (hy : InSpan ys y)
    (each : ∀ x ∈ xs, ∀ y ∈ ys, InSpan ms (outer rows x y)) : InSpan ms (outer rows x y) :=
  hx.image (linear_outer_left rows y) fun x mem => hy.image (linear_outer rows x) (each x mem)

/-- The matrix `m` times the column `z`. -/
theorem linear_combine_columns (z : Vec K) : Linear fun m => combine (columns rows cols m) z := by
  simp only [columns, mapBelow_eq, combine_range]
  exact linear_sumOf _ fun k u c v => by
    simp only [linear_column rows k u c v]
    entrywise

theorem combine_columns_outer (hx : Within rows x) (hy : Within cols y) (z : Vec K) :
    combine (columns rows cols (outer rows x y)) z = dot y z • x := by
  simp only [columns, mapBelow_eq, combine_range, column_outer hx, dot_eq hy]
  induction List.range cols with
  | nil => simp
  | cons _ _ ih => simp only [sumOf_cons, ih]; entrywise

theorem entry_apply_columns (m z : Vec K) (k : Nat) :
    (apply (columns rows cols m) z)⟦k⟧ = if k < cols then dot (column rows m k) z else 0 := by
  simp only [columns, mapBelow_eq]
  grind

/-- The row `z` times the matrix `m`. -/
theorem linear_apply_columns (z : Vec K) : Linear fun m => apply (columns rows cols m) z :=
  fun u c v => by
    ext k
    simp only [entry_add, entry_smul, entry_apply_columns, linear_column rows k u c v]
    grind

theorem apply_columns_outer (hx : Within rows x) (hy : Within cols y) (z : Vec K) :
    apply (columns rows cols (outer rows x y)) z = dot x z • y := by
  ext k
  have := hy k
  simp only [entry_apply_columns, column_outer hx]
  grind

/-- The values of a linear map on the matrices with a single 1, column by column. -/
@[specialize] def productTable (rows cols : Nat) (f : Vec K → Vec K) : List (List (Vec K)) :=
  (identity cols).map fun y => (identity rows).map fun x => f (outer rows x y)

theorem combine_productTable {f : Vec K → Vec K} (linear : Linear f) (hx : Within rows x)
    (hy : Within cols y) :
    combine ((productTable rows cols f).map (combine · x)) y = f (outer rows x y) := by
  simp only [productTable, List.map_map, Function.comp_def,
    (linear.comp (linear_outer_left rows _)).table hx, (linear.comp (linear_outer rows x)).table hy]

theorem outer_take (x y : Vec K) : outer rows (take rows x) y = outer rows x y := by
  ext
  simp only [entry_outer, within_take.take_eq]

/-- A point is a matrix x yᵀ of this shape. -/
def IsPoint (rows cols : Nat) (m : Vec K) : Prop :=
  ∃ x y, Within rows x ∧ Within cols y ∧ m = outer rows x y

/-- A linear map on matrices that takes products to products. -/
structure Change (K : Type) [Scalars K] [Packing K] (rows cols rows' cols' : Nat) where
  matrix : Vec K → Vec K
  (left right : Vec K → Vec K → Vec K)
  linear : Linear matrix
  product : ∀ {x y}, Within rows x → Within cols y → Within rows' (left x y) ∧
    Within cols' (right x y) ∧ matrix (outer rows x y) = outer rows' (left x y) (right x y)

def Change.id : Change K rows cols rows cols :=
  ⟨fun m => m, fun x _ => x, fun _ y => y, linear_id, fun hx hy => ⟨hx, hy, rfl⟩⟩

def Change.comp {r c r' c' : Nat} (g : Change K r c r' c') (f : Change K rows cols r c) :
    Change K rows cols r' c' where
  matrix m := g.matrix (f.matrix m)
  left x y := g.left (f.left x y) (f.right x y)
  right x y := g.right (f.left x y) (f.right x y)
  linear := g.linear.comp f.linear
  product hx hy := by
    obtain ⟨hx, hy, eq⟩ := f.product hx hy
    exact eq ▸ g.product hx hy

theorem IsPoint.change {r c : Nat} {m : Vec K} (h : IsPoint rows cols m)
    (f : Change K rows cols r c) : IsPoint r c (f.matrix m) := by
  obtain ⟨x, y, hx, hy, rfl⟩ := h
  exact ⟨_, _, f.product hx hy⟩

/-- The map S → P S Qᵀ, after a transposition if it swaps. -/
structure Map (K : Type) [Scalars K] [Packing K] where
  (P Q : List (Vec K))
  swaps : Bool

namespace Map

@[specialize] def matrix (g : Map K) (rows cols rows' cols' : Nat) (m : Vec K) : Vec K :=
  let cs := columns rows cols m
  join rows' cols' fun k =>
    apply g.P (if g.swaps then apply cs (g.Q.getD k 0) else combine cs (g.Q.getD k 0))

@[inline] def left (g : Map K) (rows' : Nat) (x y : Vec K) : Vec K :=
  take rows' (apply g.P (if g.swaps then y else x))

@[inline] def right (g : Map K) (cols' : Nat) (x y : Vec K) : Vec K :=
  take cols' (apply g.Q (if g.swaps then x else y))

@[inline] def change (g : Map K) (rows cols rows' cols' : Nat) :
    Change K rows cols rows' cols' where
  matrix := g.matrix rows cols rows' cols'
  left := g.left rows'
  right := g.right cols'
  linear u c v := by
    ext i
    simp only [matrix, entry_add, entry_smul, entry_join, linear_combine_columns _ u c v,
      linear_apply_columns _ u c v]
    cases g.swaps <;> simp <;> grind
  product {x y} hx hy := by
    refine ⟨within_take, within_take, ext fun i => ?_⟩
    rw [entry_outer]
    simp only [matrix, left, right, entry_join, combine_columns_outer hx hy,
      apply_columns_outer hx hy]
    cases g.swaps <;> simp [dot_comm x, dot_comm y] <;> grind

end Map

end Mpicpd
