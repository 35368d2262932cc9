import Statement
import Text.Digest

/-! A claim in words. This is trusted to say what the claim is. -/

namespace Mpicpd

/-- The monic polynomial with these lower coefficients. -/
def spelt (lower : List Nat) (letter : String) : String :=
  "+".intercalate <| (lower ++ [1]).zipIdx.reverse.filterMap fun (c, i) =>
    let power := if i = 1 then letter else s!"{letter}^{i}"
    if c = 0 then none else
      some (if i = 0 then s!"{c}" else if c = 1 then power else s!"{c}*{power}")

def Name.words (p : Nat) : Name → String
  | listed n₀ n₁ n₂ _ => s!"this {n₀}x{n₁}x{n₂} tensor"
  | matmul m k n => s!"matmul:{m},{k},{n}"
  | polymul m n => s!"polymul:{m},{n}"
  | truncated n => withModulus "truncated" (.replicate n 0)
  | cyclic n => withModulus "cyclic" ((p - 1) :: .replicate (n - 1) 0)
  | negacyclic n => withModulus "negacyclic" (1 :: .replicate (n - 1) 0)
  | extension f => withModulus "extension" f
  | modulo f => s!"modulo:{spelt f "x"}"
  | w k => s!"w:{k}"
  | landsbergMichalek k cube => s!"landsberg-michalek{if cube then "-cube" else ""}:{k}"
where withModulus (family : String) (f : List Nat) := s!"{family}:{f.length} (modulo {spelt f "x"})"

def Claim.sentence (claim : Claim) : String :=
  let q := claim.p ^ claim.modulus.length
  let upper := (claim.upper.map fun r => s!" and at most {r}").getD ""
  let border := if claim.border = 0 then "" else s!"Its border rank is at least {claim.border}.\n"
  let digest := match claim.name with
    | .listed n₀ n₁ n₂ entries =>
      let text := entries.foldl (fun (text : String) c =>
        text.push ' ' ++ toString c) s!"field {q}\nshape {n₀} {n₁} {n₂}\ntensor"
      s!"Its digest is {sha256 (text ++ "\n").toUTF8}.\n"
    | _ => ""
  let numbering := if claim.modulus.length = 1 then "" else
    s!"An element's digits in base {claim.p} are its coefficients " ++
      s!"modulo {spelt claim.modulus "t"}.\n"
  s!"Over GF({q}), {claim.name.words claim.p} has rank at least {claim.lower}{upper}.\n" ++
    border ++ digest ++ numbering

end Mpicpd
