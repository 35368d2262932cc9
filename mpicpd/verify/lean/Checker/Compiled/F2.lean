import Checker.Table
import Fields.Binary

/-! The checker, compiled for one field. Each has a file, so that they are built side by side. -/

namespace Mpicpd

def F2.step (memory : Nat) (run : Run F2) (block : List Line) := Run.step memory run block

end Mpicpd
