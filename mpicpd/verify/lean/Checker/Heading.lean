import Checker.Header
import Rules.Points
import Rules.Side
import Rules.Term

/-! The lines `lemma` and `lifts`, and what it means for a node of their trees to have a solution.
That depends on these lines alone, so all the parts of a lemma agree on it. -/

namespace Mpicpd

variable {K : Type} [Scalars K] [Packing K]

structure Heading (core : Slices K) where
  label : Word
  basis : List (Vec K)
  terms : Nat
  lifts : Bool
  /-- These trim the lemma's tensor and undo that. If the order keeps the first axis, they also see
  to it. -/
  (forth back : Map K)
  order : Slices.Order
  positive : 0 < basis.length

variable {core : Slices K}

/-- The longest first axis for which symmetries and profiles are listed. -/
def Slices.listable (T : Slices K) : Bool := T.n ≤ 16 ∧ order K ^ T.n ≤ 2 ^ 16

@[specialize] def Heading.read (core : Slices K) (line : Line) : Check (Heading core) := do
  let label :: bound :: order :: vectors := line.words | malformed "a word is missing"
  let terms := (← bound.number 1 longestList) - 1
  let order ← Slices.Order.read order
  _ ← expect (vectors.isEmpty ∨ (core.listable ∧ vectors.length ≤ core.n))
    "the axis or the basis is too long"
  let basis ← if vectors.isEmpty then pure (identity core.n) else vectors.mapM (·.vector K core.n)
  let lifts := line.rule == "lifts"
  let ⟨positive, _⟩ ← require (0 < basis.length ∧ rank basis = basis.length) "not a basis"
  let (forth, back) : Map K × Map K ← match line.symmetries, line.children, lifts with
    | [], [], _ =>
      let same : Map K := ⟨identity core.rows, identity core.cols, false⟩
      pure (same, same)
    | [forth, back], [], false => do
      let forth ← Map.read K forth core.rows core.cols
      pure (forth, ← Map.read K back forth.P.length forth.Q.length)
    | _, _, _ => wrongWords
  _ ← expect (basis.length * forth.P.length * forth.Q.length ≤ longestList / 4)
    "a tensor has too many entries"
  if order = ⟨0, true⟩ then
    return ⟨label, basis, terms, lifts, ⟨forth.Q, forth.P, !forth.swaps⟩,
      { back with swaps := !back.swaps }, ⟨0, false⟩, positive⟩
  else return ⟨label, basis, terms, lifts, forth, back, order, positive⟩

/-- The lemma's tensor, as each kind of tree sees it. -/
structure Views (K : Type) [Scalars K] [Packing K] where
  setting : Setting K
  (turned permuted : Slices K)

@[inline] def Heading.problem (h : Heading core) : Problem K := ⟨core, h.basis, h.terms, h.lifts⟩

@[specialize] def Heading.views (h : Heading core) : Views K :=
  let tensor := h.problem.space.image h.forth
  ⟨⟨tensor, if h.lifts then (core.image h.forth).list else [], h.problem.spare⟩,
    tensor.rotate, tensor.permute h.order⟩

/-- A node, by its path with the newest step first. -/
inductive Place (K : Type) [Scalars K] [Packing K] where
  | profile (path : List (Vec K))
  | terms (profile : List (Vec K)) (path : List (Fixed K))
  | sides (profile : List (Vec K)) (path : List (Vec K × Vec K))
  | points (path : List (Vec K))
  deriving DecidableEq

def Place.Possible (problem : Problem K) (views : Views K) : Place K → Prop
  | .profile path => problem.Possible path
  | .terms as path => views.setting.Possible as path
  | .sides as path => Side.Possible views.turned as path
  | .points path => Points.Possible views.permuted problem.terms path

/-- How the views are related to the lemma's claim. -/
structure Views.Faithful (views : Views K) (problem : Problem K) : Prop where
  turned : views.turned = views.setting.tensor.rotate
  permuted : ∀ {b}, views.permuted.Needs b → problem.space.Needs b
  forth : ∀ {b}, views.setting.tensor.Needs b → problem.space.Needs b
  back : ∀ {b A}, (problem.space.restrict A).Needs b → (views.setting.tensor.restrict A).Needs b
  cpd : ∀ {profile}, problem.HasProfile profile → ∃ ts, views.setting.tensor.CPD ts ∧
    (ts.map (·.a)).Perm profile
  solves : ∀ {profile}, problem.HasProfile profile → problem.space.Needs problem.terms →
    views.setting.Possible profile []

@[specialize] def Heading.check (h : Heading core) :
    Check {views : Views K // views = h.views ∧ views.Faithful h.problem} := do
  let views := h.views
  let T := views.setting.tensor
  let back := h.back.change T.rows T.cols core.rows core.cols
  let ⟨undone⟩ ← require (T.changed back = h.problem.space) "the second map does not undo the first"
  let forth := h.forth.change core.rows core.cols T.rows T.cols
  return ⟨views, rfl, {
    turned := rfl
    permuted needs := .of_changed (f := forth) needs.of_permute
    forth needs := .of_changed (f := forth) needs
    back needs := .of_changed (f := back) (by rwa [← undone, Slices.changed_restrict] at needs)
    cpd has :=
      have ⟨_, solves, perm⟩ := has.exact
      ⟨_, solves.cpd.changed forth, by rw [List.map_map]; exact perm⟩
    solves has shortest := by
      obtain ⟨ts, solves, perm⟩ := has.exact
      refine ⟨_, ⟨solves.cpd.changed forth, by simpa [Function.comp_def, Term.changed] using perm,
        .of_changed (f := back) (by rwa [has.length, undone]), ?_⟩, by simp⟩
      show Lifts _ _ (if h.lifts then _ else _) _ _
      split
      · exact (congrArg _ (solves.cpd.matrices forth)).mpr
          ((solves.lifts ‹_› shortest).changed forth)
      · exact .nil }⟩

/-- The child that a word names, below a node of the kind that a `part` line gives. -/
@[specialize] def Place.child (views : Views K) (kind : Word) (place : Place K) (word : Word) :
    Check (Place K) := do
  let T := views.setting.tensor
  match kind.text, place with
  | "cover", .profile path => return .profile ((← word.functional K T.n) :: path)
  | "point", .profile [] => point []
  | "point", .points path => point path
  | "side", .profile as => return .sides as [← Side.readChild views.turned word]
  | "side", .sides as path => return .sides as ((← Side.readChild views.turned word) :: path)
  | _, .profile as => term as []
  | _, .terms as path => term as path
  | _, _ => wrong "the tree has not reached this position"
where
  @[specialize] point (path : List (Vec K)) : Check (Place K) := do
    let (x, y) ← Points.readChild views.permuted.rows views.permuted.cols word
    return .points (outer views.permuted.rows x y :: path)
  @[specialize] term (as : List (Vec K)) (path : List (Fixed K)) : Check (Place K) := do
    let T := views.setting.tensor
    let moved := kind[kind.size - 1]! = 42
    let a ← Word.functional K (if moved then kind.extract 0 (kind.size - 1) else kind) T.n
    let (x, y) ← Completion.readChild word T.rows T.cols
    return .terms as (⟨⟨a, x, y⟩, !moved && views.setting.whole.isEmpty⟩ :: path)

/-- The children that a `part` line says are refuted. -/
@[specialize] def Place.readEarlier (views : Views K) (place : Place K) :
    List Word → Check (List (Place K))
  | [] => pure []
  | word :: deeper => do
    let kind :: words := word.split | wrong "the tree has not reached this position"
    let children ← words.mapM (Place.child views kind place)
    let some inHand := children.getLast? | wrong "the tree has not reached this position"
    return children.dropLast ++ (← Place.readEarlier views inHand deeper)

end Mpicpd
