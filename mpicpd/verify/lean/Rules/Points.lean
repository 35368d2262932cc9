import Algebra.Orbits
import Rules.Fork
import Rules.Gains
import Rules.Symmetries

/-! A node of a tree of points: its symmetries, its bans and its children. -/

namespace Mpicpd.Points

variable {K : Type} [Scalars K] [Packing K] {T : Slices K} {given : Prop} {terms : Nat}
    {path : List (Vec K)}

structure Node (given : Prop) (T : Slices K) (terms : Nat) (path : List (Vec K)) where
  grid : Grid T
  quotient : Quotient grid T.n (Solves T terms path)
  /-- For each point, the first of the parent's children for which it is banned. -/
  after : Array Nat
  turn : Nat
  valid : given → ∀ W, Solves T terms path W → ∀ p < grid.size, after.getOr p 1 ≤ turn →
    ¬ InSpan W (grid.point p)

@[specialize] def root (T : Slices K) (terms memory : Nat) : Check (Node given T terms []) := do
  let count := lineCount (order K) (min T.rows 64) * lineCount (order K) (min T.cols 64)
  let wordBytes := if order K = 2 ∧ T.rows * T.cols + T.n < 64 then 8
    else 64 + (T.rows * T.cols + T.n) * if order K ≤ 4 then 1 else 8
  _ ← expect (count * ((24 + wordBytes) * (terms - T.n + 2) + 100) < memory)
    "it needs too much memory"
  let grid : Grid T := ⟨← Lines.make K T.rows, ← Lines.make K T.cols⟩
  return ⟨grid, ← Quotient.root grid terms, #[], 0, by simp⟩

/-- A map, as the images of all the vectors x and y. -/
structure Images (K : Type) [Scalars K] [Packing K] where
  (left right : Array (Vec K))
  swaps : Bool

@[specialize] def Images.make (grid : Grid T) (map : Map K) : Images K :=
  ⟨(if map.swaps then grid.ys.all else grid.xs.all).map fun v => take T.rows (apply map.P v),
   (if map.swaps then grid.xs.all else grid.ys.all).map fun v => take T.cols (apply map.Q v),
   map.swaps⟩

@[inline] def Grid.indexOr (grid : Grid T) (x y : Vec K) (otherwise : Nat) : Nat :=
  if x ≠ 0 ∧ y ≠ 0 then grid.index x y else otherwise

@[inline] def Images.of (images : Images K) (grid : Grid T) (p : Nat) : Nat :=
  let i := p / grid.width
  let j := p % grid.width
  grid.indexOr (images.left.getOr (if images.swaps then j else i) 0)
    (images.right.getOr (if images.swaps then i else j) 0) p

/-- Some solution holds the point with this number. -/
def Holds (grid : Grid T) (terms : Nat) (path : List (Vec K)) (p : Nat) : Prop :=
  p < grid.size ∧ Possible T terms (grid.point p :: path)

structure Move (grid : Grid T) (terms : Nat) (path : List (Vec K)) where
  (forth back : Images K)
  sound : ∀ p, Holds grid terms path p → Holds grid terms path (back.of grid p)

@[specialize] def Move.read (grid : Grid T) (terms : Nat) (path : List (Vec K)) (word : Word) :
    Check (Move grid terms path) := do
  let map ← Map.read K word T.rows T.cols
  _ ← require (map.P.length = T.rows ∧ map.Q.length = T.cols)
    "a vector or a matrix does not fit the tensor"
  let change := map.change T.rows T.cols T.rows T.cols
  let ⟨kept⟩ ← require (Spans ((path ++ T.list).map change.matrix) (path ++ T.list))
    "the map does not keep the space"
  return ⟨.make grid map.inverse, .make grid map, fun p ⟨lt, W, h⟩ => by
    have mapped (rows : List (Vec K)) (n i) (all : Array (Vec K)) :
        (all.map fun v => take n (apply rows v)).getOr i 0 = take n (apply rows (all.getOr i 0)) :=
          by
      cases h : all[i]? <;> simp [h, (linear_apply rows).zero, (linear_take n).zero]
    obtain ⟨hx, hy, image⟩ := change.product (grid.within lt).1 (grid.within lt).2
    have eq : (Images.make grid map).of grid p =
        grid.indexOr (change.left (grid.xs.get (p / grid.width)) (grid.ys.get (p % grid.width)))
          (change.right (grid.xs.get (p / grid.width)) (grid.ys.get (p % grid.width))) p := by
      by_cases swaps : map.swaps <;>
        simp only [Images.of, Images.make, mapped, change, Map.change, Map.left, Map.right,
            Lines.get, swaps,
          if_true, Bool.false_eq_true, if_false]
    rw [eq, Grid.indexOr]
    split
    · obtain ⟨small, same⟩ := grid.index_spec hx hy ‹_›
      obtain ⟨one, h⟩ := solves_cons.1 h
      exact ⟨small, W.map change.matrix,
          solves_cons.2 ⟨(inSpan_of_normal_eq same).2 (image ▸ one.map change.linear),
        by simpa using h.short, List.forall_mem_map.2 fun m mem => (h.points m mem).change change,
        kept.trans (h.spans.map change.linear)⟩⟩
    · exact ⟨lt, W, h⟩⟩

@[specialize] def readChild (rows cols : Nat) (word : Word) : Check (Vec K × Vec K) := do
  let (x, y) ← word.pair K rows cols
  _ ← require (x ≠ 0 ∧ y ≠ 0) "a vector is zero"
  return (normal x, normal y)

@[specialize] def expand (node : Node given T terms path) (line : Line) :
    Check (Fork given (Possible T terms) (Node given T terms) (Possible T terms path)) := do
  _ ← expect line.words.isEmpty "too many words"
  let ⟨grid, quotient, after, turn, valid⟩ := node
  let ⟨q, settled⟩ ← quotient.settle quotient.deficit
  let size := q.words.size
  -- A class is banned if one of its points is.
  let inherited p : Bool := after.getOr p 1 ≤ turn
  let ⟨c, spread⟩ ← Classes.make
      (Q := fun key => given → ∀ W, Solves T terms path W → ¬ InSpan W key) T.n q.words
    inherited fun p lt ban g W h span =>
      valid g W h p (q.size ▸ lt) (of_decide_eq_true ban) ((q.same W h p lt).1 span)
  have sameClass {W} (h : Solves T terms path W) {p} (lt : p < grid.size) :
      c.head p < grid.size ∧ (InSpan W (grid.point (c.head p)) ↔ InSpan W (grid.point p)) := by
    obtain ⟨small, key⟩ := c.head_spec (q.size ▸ lt)
    unfold Classes.keyOf at key
    exact ⟨q.size ▸ small, by rw [← q.same W h _ small, key, q.same W h p (q.size ▸ lt)]⟩
  let moves ← line.symmetries.mapM (Move.read grid terms path)
  let children := (← line.children.mapM fun word => do
    let (x, y) ← readChild (K := K) T.rows T.cols word
    return grid.index x y).toArray
  let child i := children.getOr i 0
  let ⟨fit⟩ ← require
      (allBelow children.size fun i => 0 < q.left ∧ child i < size ∧ c.keyOf (child i) ≠ 0)
    "a child does not fit"
  have fit {i} (lt : i < children.size) := (of_decide_eq_true (allBelow_iff.1 fit i lt)).2
  let turns := Turns.make (Holds grid terms path) size children.size (c.head <| child ·) moves
    (c.head <| ·.forth.of grid ·) (c.head <| ·.back.of grid ·) fun m p h => by
      obtain ⟨lt, W, h⟩ := m.sound p h
      obtain ⟨one, h⟩ := solves_cons.1 h
      exact ⟨(sameClass h lt).1, W, solves_cons.2 ⟨(sameClass h lt).2.2 one, h⟩⟩
  let banned i p := c.marked.getOr p false || turns.before i p || inherited p
  have refuted {i} (le : i ≤ children.size) (g : given)
      (earlier : ∀ j < i, ¬ Possible T terms (grid.point (child j) :: path)) W
        (h : Solves T terms path W)
      p (lt : p < grid.size) (ban : banned i p) : ¬ InSpan W (grid.point p) := by
    simp only [banned, Bool.or_eq_true] at ban
    rcases ban with (ban | ban) | ban
    · exact mt (q.same W h p (q.size ▸ lt)).2 (spread p ban g W h)
    · refine fun one => Turns.refuted ban (fun j hj ⟨_, W, h⟩ => ?_) ⟨lt, W, solves_cons.2 ⟨one, h⟩⟩
      obtain ⟨one, h⟩ := solves_cons.1 h
      exact earlier j hj ⟨W, solves_cons.2 ⟨(sameClass h (q.size ▸ (fit (by omega)).1)).2.1 one, h⟩⟩
    · exact valid g W h p lt (of_decide_eq_true ban)
  let ⟨closed⟩ ← require (c.closes line.rule q.deficit q.left (!banned children.size ·))
    "a solution can avoid all the children"
  let firstBanned : Array Nat := .ofFn (n := if children.isEmpty then 0 else size) fun p =>
    if banned 0 p then 0 else
      if turns.array.getOr p 0 = 0 then children.size else turns.array.getOr p 0
  return {
    count := children.size
    place i := grid.point (child i) :: path
    enter i lt earlier := {
      grid
      quotient := q.divide (child i)
          (fun zero => (fit lt).2 (by rw [Classes.keyOf, zero, (linear_drop _).zero]))
        fun W h => ⟨(solves_cons.1 h).2,
          (q.same W (solves_cons.1 h).2 _ (fit lt).1).2 (solves_cons.1 h).1⟩
      after := firstBanned
      turn := i
      valid g W h p inside le := refuted (Nat.le_of_lt lt) g (earlier g) W
          (solves_cons.1 h).2 p inside <| by
        have : firstBanned.getOr p 1 = if banned 0 p then 0
            else if turns.array.getOr p 0 = 0 then children.size else turns.array.getOr p 0 := by
          rw [getOr_eq, Array.getElem?_ofFn,
            dif_pos (by rw [if_neg (by grind)]; exact (q.size ▸ inside : p < q.words.size))]
          rfl
        rw [this] at le
        simp only [banned, Turns.before, Bool.or_eq_true, Bool.and_eq_true,
          decide_eq_true_eq] at le ⊢
        split at le
        · rename_i early
          exact early.imp_left (·.imp_right (by omega))
        · exact .inl (.inr (by split at le <;> omega)) }
    closes g all := fun ⟨W, h⟩ => by
      obtain ⟨_, choice⟩ := c.exists_choice settled h (live := (!banned children.size ·))
          fun p lt span =>
        Bool.not_eq_true' _ ▸ Bool.eq_false_iff.2 fun ban =>
          refuted (Nat.le_refl _) g all W h p (q.size ▸ lt) ban ((q.same W h p lt).1 span)
      exact choice.not_closes _ closed }

end Mpicpd.Points
