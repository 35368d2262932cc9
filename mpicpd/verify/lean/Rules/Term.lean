import Algebra.Orbits
import Rules.Fork
import Rules.NormalForm

/-! The rules `unit` and `term`: a node of a completion. -/

namespace Mpicpd.Completion

variable {K : Type} [Scalars K] [Packing K] {s : Setting K} {profile : List (Vec K)}
variable {path : List (Fixed K)} {ts : List (Term K)} {given : Prop}

/-- For each column, its value in each slice. -/
abbrev Columns (s : Setting K) :=
  {all : List (List (Vec K)) // all = (List.range s.tensor.cols).map fun k =>
    s.tensor.list.map (column s.tensor.rows · k)}

@[specialize] def Columns.make (s : Setting K) : Columns s := ⟨_, rfl⟩

/-- The columns of the slice at `v`, less the terms on the path. -/
@[specialize] def residual (all : Columns s) (v : Vec K) : List (Fixed K) → List (Vec K)
  | [] => all.1.map (combine · v)
  | ⟨t, _⟩ :: path =>
    let c := -dot t.a v
    if c = 0 then residual all v path else subtract (c • t.x) t.y 0 (residual all v path)
where
  @[specialize] subtract (x y : Vec K) (k : Nat) : List (Vec K) → List (Vec K)
    | [] => []
    | column :: rest => (column + y⟦k⟧ • x) :: subtract x y (k + 1) rest

theorem residual_eq (all : Columns s) (v : Vec K)
    (within : ∀ f ∈ path, Within s.tensor.rows f.term.x) :
    residual all v path = columns s.tensor.rows s.tensor.cols
      (combine s.tensor.list v - sliceOf s.tensor.rows (path.map (·.term)) v) := by
  have subtracted (x y : Vec K) (f : Nat → Vec K) (n k) :
      residual.subtract x y k ((List.range' k n).map f) =
        (List.range' k n).map fun k => f k + y⟦k⟧ • x := by
    induction n generalizing k <;> simp [List.range'_succ, residual.subtract, *]
  induction path with
  | nil => simp [residual, all.2, columns, sliceOf, (linear_column _ _).combine]
  | cons f path ih =>
    simp only [residual, ih (by grind), columns, mapBelow_eq, List.range_eq_range', subtracted,
      List.map_cons, sliceOf_cons, Term.matrix]
    split <;> refine List.map_congr_left fun k _ => ?_ <;>
      simp only [(linear_column _ k).sub, (linear_column _ k).add, (linear_column _ k).smul,
        column_outer (within f (by simp))] <;> entrywise

theorem residual_of (h : s.Solves profile (path.map (·.term) ++ ts)) (all : Columns s) (v : Vec K) :
    residual all v path = columns s.tensor.rows s.tensor.cols (sliceOf s.tensor.rows ts v) := by
  rw [residual_eq all v fun f mem => (h.cpd.fits _ (by grind)).2.1, h.cpd.sum, sliceOf_append]
  congr 1
  entrywise

theorem combine_sliceOf {T : Slices K} (fits : ∀ t ∈ ts, T.Fits t) (v z : Vec K) :
    combine (columns T.rows T.cols (sliceOf T.rows ts v)) z =
      sumOf ts fun t => (dot t.a v * dot t.y z) • t.x := by
  rw [sliceOf, (linear_combine_columns z).sumOf]
  exact sumOf_congr fun t mem => by
    rw [(linear_combine_columns z).smul, Term.matrix,
      combine_columns_outer (fits t mem).2.1 (fits t mem).2.2, smul_smul]

/-- A sum with the factors a(v) lies in the span of the terms that are nonzero on `v`. -/
theorem inSpan_touching (ts : List (Term K)) (v : Vec K) (c : Term K → K) (side : Term K → Vec K) :
    InSpan ((ts.filter (dot ·.a v ≠ 0)).map side) (sumOf ts fun t => (dot t.a v * c t) • side t) :=
  .sumOf fun t mem => by
    by_cases zero : dot t.a v = 0
    · simpa [zero] using InSpan.zero
    · exact .smul (.of_mem (List.mem_map_of_mem (by grind))) _

/-- `left` lists the functionals of the open terms. -/
structure Node (profile : List (Vec K)) (path : List (Fixed K)) where
  left : List (Vec K)
  perm : (path.map (·.term.a) ++ left).Perm profile

theorem Node.functionals (node : Node profile path)
    (h : s.Solves profile (path.map (·.term) ++ ts)) : (ts.map (·.a)).Perm node.left :=
  (List.perm_append_left_iff _).1 <| by
    simpa [Function.comp_def] using h.functionals.trans node.perm.symm

@[inline] def Node.weight (node : Node profile path) (v : Vec K) : Nat :=
  node.left.countP (dot · v ≠ 0)

theorem Node.weight_eq (node : Node profile path) (h : s.Solves profile (path.map (·.term) ++ ts))
    (v : Vec K) : (ts.filter (dot ·.a v ≠ 0)).length = node.weight v := by
  rw [weight, ← (node.functionals h).countP_eq, List.countP_map, List.countP_eq_length_filter]
  rfl

theorem Node.lowers (node : Node profile path) (all : Columns s) {t : Term K} {binds : Bool}
    {v : Vec K} (h : s.Possible profile (⟨t, binds⟩ :: path)) (touches : dot t.a v ≠ 0) :
    Lowers (residual all v path) (dot t.a v) (node.weight v) t.x t.y := by
  obtain ⟨ts, solves, _⟩ := h
  replace solves : s.Solves profile (path.map (·.term) ++ t :: ts) :=
    solves.perm List.perm_middle.symm
  refine ⟨(ts.filter (dot ·.a v ≠ 0)).map (·.x), ?_, fun z => ?_⟩
  · rw [← node.weight_eq solves]
    simp [touches]
  · rw [residual_of solves, combine_sliceOf fun t mem =>
      solves.cpd.fits t (List.mem_append_right _ mem)]
    exact (inSpan_touching ts v (dot ·.y z) (·.x)).of_eq

/-- A map that keeps every slice, as tables for x and for y. -/
structure Unit (s : Setting K) where
  (left right : List (Vec K))
  sound : ∀ {profile a x y}, s.Possible profile [⟨⟨a, x, y⟩, false⟩] →
    s.Possible profile [⟨⟨a, normal (combine left x),
      (normalPair (combine left x) (combine right y)).2⟩, false⟩]

@[inline] def Unit.move (g : Unit s) (t : Vec K × Vec K) : Vec K × Vec K :=
  normalPair (combine g.left t.1) (combine g.right t.2)

@[specialize] def Unit.make (s : Setting K) (P Q : List (Vec K)) : Check (Unit s) := do
  let T := s.tensor
  let map : Map K := ⟨P, Q, false⟩
  let change := map.change T.rows T.cols T.rows T.cols
  let ⟨kept⟩ ←
    require (T.changed change = T ∧ s.whole.map change.matrix = s.whole) "the map changes a slice"
  return {
    left := (identity T.rows).map fun x => take T.rows (apply P x)
    right := (identity T.cols).map fun y => take T.cols (apply Q y)
    sound {profile a x y} := fun ⟨ts, h, _⟩ => by
      obtain ⟨_, hx, hy⟩ := h.cpd.fits _ List.mem_cons_self
      rw [((linear_take _).comp (linear_apply P)).table hx,
        ((linear_take _).comp (linear_apply Q)).table hy]
      have lifts := h.lifts.changed change
      rw [kept.2, ← h.cpd.matrices] at lifts
      have moved : s.Solves profile ((⟨a, x, y⟩ :: ts).map (·.changed change)) :=
        ⟨(congrArg (Slices.CPD · _) kept.1).mp (h.cpd.changed change),
          by rw [List.map_map]; exact h.functionals, h.shortest, lifts⟩
      exact ⟨_, moved.scaled, by simp⟩ }

/-- Reads a unit, and gives it with its inverse. -/
@[specialize] def Unit.read (s : Setting K) (word : Word) : Check (Unit s × Unit s) := do
  let map ← Map.read K word s.tensor.rows s.tensor.cols
  _ ← require (!map.swaps ∧ map.P.length = s.tensor.rows ∧ map.Q.length = s.tensor.cols)
    "the map changes a slice"
  return (← Unit.make s map.P map.Q, ← Unit.make s (invert map.P) (invert map.Q))

/-- In every profile, either of these can be the first term if the other can. -/
def Alike (s : Setting K) (t u : Vec K × Vec K) : Prop :=
  ∀ profile a, s.Possible profile [⟨⟨a, t.1, t.2⟩, false⟩] ↔
    s.Possible profile [⟨⟨a, u.1, u.2⟩, false⟩]

/-- For the terms in some orbits of the units that were last cited, one term of each orbit. -/
structure Leaders (s : Setting K) where
  cited : List Word := []
  map : Std.DHashMap (Vec K × Vec K) fun t => {leader // Alike s t leader} := ∅

@[inline] def Leaders.of (leaders : Leaders s) (t : Vec K × Vec K) : {leader // Alike s t leader} :=
  leaders.map.getD t ⟨t, fun _ _ => .rfl⟩

/-- The size at which the orbits are forgotten. -/
def mostLeaders : Nat := 2 ^ 17

@[specialize] def Leaders.add (leaders : Leaders s) (units : Labels (Unit s × Unit s))
    (cited : List Word) (terms : Array (Vec K × Vec K)) : Check (Leaders s) := do
  let moves ← cited.mapM units.cited
  let kept := if leaders.cited == cited ∧ leaders.map.size ≤ mostLeaders then leaders.map else ∅
  return ⟨cited, terms.foldl (init := kept) fun map leader =>
    markOrbit (Alike s · leader) moves (·.1.move) (fun g t u => g.1.move t = u ∧ g.2.move u = t)
      (fun g t u linked alike profile a => by
        obtain ⟨forth, back⟩ := of_decide_eq_true linked
        exact .trans ⟨fun h => back ▸ g.2.sound h, fun h => forth ▸ g.1.sound h⟩ (alike profile a))
      (!·.contains ·) (fun map t => map.insert t.1 ⟨leader, t.2⟩) ⟨leader, fun _ _ => .rfl⟩ map⟩

@[specialize] def readChild (word : Word) (rows cols : Nat) : Check (Vec K × Vec K) := do
  let (x, y) ← word.pair K rows cols
  _ ← require (x ≠ 0) "a vector is zero"
  return normalPair x y

/-- Gathers the conditions of the lines, until nothing is left. -/
@[specialize] def Node.sieve (node : Node profile path) (all : Columns s) (a : Vec K) (binds : Bool)
    (lines : List (Vec K)) : Sieve fun x y => s.Possible profile (⟨⟨a, x, y⟩, binds⟩ :: path) :=
  lines.foldl (fun sieve v =>
      if h : sieve.isEmpty ∨ dot a v = 0 then sieve
      else if min s.tensor.rows s.tensor.cols < node.weight v then sieve
      else sieve.add (residual all v path) (dot a v) (node.weight v) (h <| .inr ·)
        fun _ _ possible => node.lowers all possible (h <| .inr ·))
    ⟨identity s.tensor.rows, identity s.tensor.cols, [], fun _ _ ⟨_, h, _⟩ => by
      simpa only [inSpan_identity] using (h.cpd.fits _ List.mem_cons_self).2⟩

@[specialize] def expand (all : Columns s) (lines : List (Vec K)) (units : Labels (Unit s × Unit s))
    (leaders : Leaders s) (node : Node profile path) (line : Line) :
    Check (Fork given (s.Possible profile) (Node profile) (s.Possible profile path) × Leaders s) :=
      do
  let functional :: named := line.words | malformed "a word is missing"
  let n := s.tensor.n
  let a ← functional.functional K n
  let named ← named.mapM (·.vector K n)
  let ⟨isOpen⟩ ← require (a ∈ node.left) "no open term has this functional"
  let moved := !line.symmetries.isEmpty
  let ⟨first⟩ ← require (moved → path.isEmpty) "only the first term may be moved by units"
  let binds := !moved && s.whole.isEmpty
  let children := (← line.children.mapM (readChild · s.tensor.rows s.tensor.cols)).toArray
  let leaders ← if moved then leaders.add units line.symmetries children else pure leaders
  let child (t : Vec K × Vec K) : List (Fixed K) := ⟨⟨a, t.1, t.2⟩, binds⟩ :: path
  let leader (t : Vec K × Vec K) :
      {u // s.Possible profile (child t) ↔ s.Possible profile (child u)} :=
    if h : moved then
      let ⟨u, alike⟩ := leaders.of t
      ⟨u, by simpa [child, binds, h, List.isEmpty_iff.1 (first h)] using alike profile a⟩
    else ⟨t, .rfl⟩
  let known : Known fun u => s.Possible profile (child u) →
      ∃ i < children.size, s.Possible profile (child (children.getOr i default)) :=
    Nat.fold children.size (init := {}) fun i lt known =>
      let ⟨u, same⟩ := leader (children.getOr i default)
      known.insert u fun h => ⟨i, lt, same.2 h⟩
  let pivots := (path.filter fun f => f.binds ∧ f.term.a = a).map (pivot ·.term.x)
  let sieve := node.sieve all a binds (if named.isEmpty then lines else named)
  _ ← expect sieve.listable "a space has too many lines"
  let ⟨covered⟩ ← require (sieve.all (fun x => pivots.all (Precedes x ·)) fun x y =>
    known.set.contains (leader (x, y)).1) "a possible term is missing"
  return (·, leaders) {
    count := children.size
    place i := child (children.getOr i default)
    enter _ _ _ := ⟨node.left.erase a,
      List.perm_middle.symm.trans
        (((List.perm_cons_erase isOpen).symm.append_left _).trans node.perm)⟩
    closes _ refuted := fun ⟨ts, h⟩ => by
      obtain ⟨x, y, same, possible, bound⟩ := h.next
          ((node.functionals h.solves).mem_iff.2 isOpen) binds
        (by simp +contextual [binds])
      have ⟨_, solves, _⟩ := possible
      have has := Sieve.of_all covered possible solves.nonzero same <| by
        simp only [pivots, List.all_eq_true, List.forall_mem_map, List.mem_filter,
          decide_eq_true_eq]
        exact fun f ⟨mem, binds, eq⟩ => bound f mem binds eq
      obtain ⟨i, lt, h⟩ := known.sound has ((leader (x, y)).2.1 possible)
      exact refuted i lt h }

end Mpicpd.Completion
