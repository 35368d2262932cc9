import Checker.Declarations
import Checker.Walk
import Rules.Weights

/-! One part of a lemma: it gives each line to its rule. -/

namespace Mpicpd

variable {K : Type} [Scalars K] [Packing K] {given : Prop} {problem : Problem K} {views : Views K}

inductive PointNode (given : Prop) (problem : Problem K) (views : Views K) : Place K → Type where
  | mk {path} : Points.Node given views.permuted problem.terms path →
    PointNode given problem views (.points path)

def listsPoints (line : Line) : Bool := line.rule ∈ ["gains", "pairs", "span"]

@[specialize] def PointNode.expand (memory : Nat) {p : Place K}
    (node : PointNode given problem views p) (_ : Unit) (line : Line) :
    Check (Fork given (Place.Possible problem views) (PointNode given problem views)
      (p.Possible problem views) × Unit) :=
  match node with
  | .mk (path := path) node => do
    if listsPoints line then return (.embed .points (← Points.expand node line) .mk fun _ => id, ())
    let ⟨refuted⟩ ← Points.leaf views.permuted problem.terms path memory line
    return (.leaf (.points []) fun _ => refuted, ())

@[specialize] def byPoints (faithful : views.Faithful problem) (memory : Nat) (line : Line)
    (reader : Reader given (Place.Possible problem views) Unit) :
    Check (Ending given (Place.Possible problem views) (problem.Possible [])) := do
  have link (h : problem.Possible []) : Points.Possible views.permuted problem.terms [] :=
    Classical.byContradiction fun none =>
      problem.impossible (faithful.permuted (Points.needs_of_impossible none)) h
  let root : Fork given _ (PointNode given problem views) (problem.Possible []) ← line.about do
    _ ← require (views.permuted.n ≤ problem.terms) "the rule for this bound is `known`"
    if listsPoints line then
      return .embed .points
        (← Points.expand (← Points.root views.permuted problem.terms memory) line) .mk fun _ => link
    let ⟨refuted⟩ ← Points.leaf views.permuted problem.terms [] memory line
    return .leaf (.points []) fun _ => mt link refuted
  walkAll (PointNode.expand memory) root reader

inductive ProfileNode (given : Prop) (problem : Problem K) (views : Views K) : Place K → Type where
  | cover {path} : Cover.Node given problem path → ProfileNode given problem views (.profile path)
  | term {as path} : Completion.Node as path → ProfileNode given problem views (.terms as path)
  | side {as path} :
      Side.Node views.turned as path → ProfileNode given problem views (.sides as path)

/-- All that the nodes of a tree of profiles share. -/
structure Shared (given : Prop) (problem : Problem K) (views : Views K) where
  faithful : views.Faithful problem
  symmetries : Labels (Symmetry problem.core)
  declared : Declared given problem views
  lines : Lines K problem.n
  listed : Thunk (List (Vec K))
  columns : Thunk (Completion.Columns views.setting)
  slab : Thunk (Side.Slab views.turned)

namespace ProfileNode

abbrev Expanded (given : Prop) (problem : Problem K) (views : Views K) (goal : Prop) :=
  Fork given (Place.Possible problem views) (ProfileNode given problem views) goal ×
    Completion.Leaders views.setting

variable {goal : Prop} {as : List (Vec K)}

@[specialize] def byTerm {path} (shared : Shared given problem views)
    (node : Completion.Node as path) (link : given → goal → views.setting.Possible as path)
    (leaders : Completion.Leaders views.setting) (line : Line) :
    Check (Expanded given problem views goal) := do
  if line.rule = "term" then
    let (fork, leaders) ←
      Completion.expand shared.columns.get shared.listed.get shared.declared.units leaders node line
    return (.embed (.terms as) fork .term link, leaders)
  _ ← expect (line.rule = "inside" ∧ problem.lifts) "another kind of line is due here"
  line.bare
  let ⟨refuted⟩ ← node.unlifted shared.columns.get shared.listed.get
  return (.leaf (.profile []) fun g => mt (link g) refuted, leaders)

@[specialize] def bySide {path} (shared : Shared given problem views)
    (node : Side.Node views.turned as path)
    (link : given → goal → Side.Possible views.turned as path)
    (leaders : Completion.Leaders views.setting) (line : Line) :
    Check (Expanded given problem views goal) := do
  _ ← expect (line.rule = "side") "another kind of line is due here"
  return (.embed (.sides as)
    (← Side.expand shared.slab.get shared.declared.flats node line) .side link, leaders)

@[specialize] def expand (shared : Shared given problem views) {p : Place K}
    (node : ProfileNode given problem views p) (leaders : Completion.Leaders views.setting)
    (line : Line) : Check (Expanded given problem views (p.Possible problem views)) :=
  match node with
  | .term node => byTerm shared node (fun _ => id) leaders line
  | .side node => bySide shared node (fun _ => id) leaders line
  | .cover (path := path) node =>
    if whole : path.length < problem.terms then do
      _ ← expect (line.rule = "cover") "another kind of line is due here"
      let fork ← Cover.expand shared.lines shared.symmetries
        (Prod.fst <$> shared.declared.limits.cited ·) node line
      return (.embed .profile fork .cover fun _ => id, leaders)
    else do
      let ⟨shortest⟩ ← require (problem.terms ≤ shared.declared.known) "the CPD may not be shortest"
      have link (g : given) :
          problem.Possible path → views.setting.Possible path [] := fun ⟨rest, has⟩ => by
        have : rest = [] := List.eq_nil_of_length_eq_zero
          (by have := has.length; rw [List.length_append] at this; omega)
        exact shared.faithful.solves (by simpa [this] using has)
          ((shared.declared.needs g).of_le shortest)
      if line.rule = "side" then
        _ ← expect (order K ^ views.turned.cols ≤ 2 ^ 16) "an axis or the profile is too long"
        bySide shared (Side.root _ path) (fun g possible =>
          have ⟨_, h, _⟩ := link g possible
          shared.faithful.turned ▸ Side.possible_of_cpd h.cpd h.functionals h.shortest) leaders line
      else byTerm (as := path) (path := []) shared ⟨path, .rfl⟩ link leaders line

end ProfileNode

@[specialize] def checkPart (faithful : views.Faithful problem)
    (sources : Sources given problem.core) (onFirstAxis : Bool) (memory : Nat)
    (assumed : Refuted given (Place.Possible problem views)) (body : List Line) :
    Check (Ending given (Place.Possible problem views) (problem.Possible [])) := do
  let T := views.setting.tensor
  let (⟨known, needs⟩, concise) := T.flattenings
  let byKnown (declared : Declared given problem views) (line : Line) (rest : List Line) := do
    line.about line.bare
    let ⟨high⟩ ← line.about
      (require (problem.terms < declared.known) "no axis or subspace gives so high a bound")
    walkAll (PointNode.expand memory)
        (.leaf (.profile []) fun g => problem.impossible ((declared.needs g).of_le high))
      ⟨rest, assumed, ()⟩
  let nothing : Declared given problem views :=
    { memory, known, needs := fun _ => faithful.forth needs }
  let first :: rest := body | otherLine
  if first.rule = "known" then byKnown nothing first rest else
  if first.rule ∉ ["capacity", "count", "crossing", "flat", "unit", "cover"] then
    _ ← first.about (require concise "the slices of some axis are dependent")
    byPoints faithful memory first ⟨rest, assumed, ()⟩
  else
    _ ← require onFirstAxis "profiles lie on the first axis"
    _ ← expect (problem.core.listable ∧ T.rows ≤ 64 ∧ T.cols ≤ 64 ∧ problem.terms < 256)
      "an axis or the profile is too long"
    let lines ← Lines.make K problem.n
    let tags := echelon (tagged problem.basis)
    let (declared, line :: rest) ← declare faithful sources lines
        (List.map (tags.coordinates problem.n))
      (identity problem.n) nothing body | otherLine
    if line.rule = "known" then byKnown declared line rest else
    _ ← line.about (require concise "the slices of some axis are dependent")
    let shared : Shared given problem views := {
      faithful, declared, lines, symmetries := sources.symmetries
      listed := .mk fun _ => lines.all.toList
      columns := .mk fun _ => .make _
      slab := .mk fun _ => ⟨.make _ lines.all [], rfl⟩ }
    let (root, leaders) ← line.about (ProfileNode.expand shared (.cover (Cover.root lines)) {} line)
    walkAll (ProfileNode.expand shared) root ⟨rest, assumed, leaders⟩

end Mpicpd
