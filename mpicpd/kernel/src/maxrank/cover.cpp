#include "maxrank/cover.hpp"

#include "algebra/distances.hpp"

namespace mpicpd {

struct Cover::Job {
    int bar;
    double work_limit;
    Budget &budget;
    Covering covering;
    Spans *spans = nullptr; // that have settled any slice, for a certificate
};

// The work of a search that is not sure to be needed is limited as in a sweep.
constexpr double usual_work_limit = 2e8;

Cover::Cover(const Field &field, const Shape &shape, Solver &solver)
    : field(field), codes(field), shape(shape), points(field, shape), solver(solver),
      point_codes(codes_of(points)), nothing(codes, points.entries, point_codes), scratch(nothing) {
}

Tensor Cover::tensor_of(const u32 *slices, size_t count) const {
    Tensor tensor{shape, Bytes(count * points.entries)};
    tensor.shape[0] = count;
    for (size_t i = 0; i < count; ++i)
        field.digits(slices[i], &tensor.entries[i * points.entries], points.entries);
    return tensor;
}

std::vector<u32> Cover::complement(const u32 *slices, size_t count, Budget &budget) const {
    Bytes rows = tensor_of(slices, count).entries, columns(rows.size());
    unfold(rows.data(), {int(count), int(points.entries)}, 1, columns.data());
    Flag unset;
    Budget whole(unset, infinity);
    Terms basis = relations(field, columns, points.entries, whole);
    budget.spend(whole.spent());
    std::vector<u32> found;
    for (int i = 0; i < basis.size(); ++i)
        found.push_back(field.code(basis[i], points.entries));
    return found;
}

Solution Cover::solve(Job &job, const Tensor &tensor, int threshold, double limit) {
    Budget step = job.budget.step(limit);
    Solution solution = solver.solve(tensor.shape, tensor.entries.data(), threshold, step);
    job.budget.spend(step.spent());
    ++job.covering.searched;
    return solution;
}

std::vector<u32> Cover::points_of(const Tensor &tensor, const Terms &cpd) const {
    std::vector<u32> images;
    u8 slice[32];
    for (int r = 0; r < cpd.size(); ++r) {
        points.multiply(cpd[r] + tensor.shape[0], slice);
        images.push_back(field.code(slice, points.entries));
    }
    return images;
}

Modulo Cover::modulo(const Tensor &tensor, const Terms &cpd) const {
    Modulo span = nothing;
    std::vector<u32> images = span.spanning = points_of(tensor, cpd);
    span.divide(images);
    return span;
}

void Cover::find_free() {
    Tensor slices = tensor_of(base.data(), base.size());
    Echelon span(field, points.entries);
    free.resize(points.entries);
    std::iota(free.begin(), free.end(), 0);
    for (size_t i = 0; i < base.size(); ++i)
        if (span.add(slices.slice(i)))
            free.erase(std::find(free.begin(), free.end(), span.pivot(span.size() - 1)));
}

// Lists the slices from the job's start on, without those that are within reach of a W.
void Cover::list_open(Job &job, const Modulo *span) {
    find_free();
    const u32 lines = field.lines(free.size()), start = job.covering.reached;
    residues.resize(capped_power(field.q, free.size()));
    for (u32 i = 0, count = 1; span && i < free.size(); ++i, count *= field.q)
        codes.extend(residues.data(), count, span->units[free[i]]);
    open.resize(lines);
    u32 *next = open.data();
    const u8 *distance = span ? span->distance.data() : nullptr;
    codes.for_lines(free.size(), [&](u32 code) {
        *next = code;
        next += (code >= start) & (!distance || distance[residues[code]] == Modulo::far);
    });
    open.resize(next - open.data());
    job.budget.spend(2.0 * lines);
    listed = true;
}

// Says whether it settled any slice. It does not try if it would settle too small a share.
bool Cover::settle(Job &job, Modulo &span, double least_share) {
    bool any = apply(job, span, least_share);
    if (any && job.spans)
        job.spans->push_back(span.spanning);
    return any;
}

bool Cover::apply(Job &job, Modulo &span, double least_share) {
    for (u32 slice : base)
        if (span.image(slice))
            throw std::logic_error("a cover's points do not span its slices");
    int radius = job.bar - span.terms;
    int most = points.entries / *std::max_element(points.shape.begin(), points.shape.end());
    double share = radius >= most ? 1 : radius < 0 ? 0 : span.measure(radius);
    job.budget.spend(1000 + 2 * span.distance.size());
    if (share == 1)
        return open.clear(), listed = true;
    if (share <= least_share)
        return false;
    if (!listed)
        return list_open(job, &span), true;
    std::vector<u32> units;
    for (int entry : free)
        units.push_back(span.units[entry]);
    LinearMap residue(codes, units);
    size_t before = open.size(), kept = 0;
    for (u32 code : open)
        open[kept] = code, kept += span.distance[residue(code)] == Modulo::far;
    open.resize(kept);
    job.budget.spend(3.0 * before);
    return kept < before;
}

// A short CPD of the slices that some bases share, if it comes quickly.
void Cover::study_parent(Job &job, size_t siblings) {
    constexpr double per_sibling = 5e4;
    if (parents_bar == job.bar && std::equal(parent.begin(), parent.end(), base.begin()))
        return;
    inherited.reset(), parents_bar = -1;
    if (siblings < 3)
        return;
    parent.assign(base.begin(), base.end() - 1), parents_bar = job.bar;
    Tensor tensor = tensor_of(parent.data(), parent.size());
    double limit = std::min(per_sibling * siblings, job.work_limit / 100);
    for (int terms = std::max<int>(parent.size(), job.bar - 5); terms + 2 <= job.bar; ++terms)
        if (Terms cpd = solve(job, tensor, terms, limit).terms; cpd.size() <= terms) {
            inherited = modulo(tensor, cpd);
            inherited->measure(job.bar - inherited->terms - 1);
            points_by_image.clear();
            for (size_t i = 0; job.spans && i < point_codes.size(); ++i)
                points_by_image[codes.normal(inherited->image(point_codes[i]))] = point_codes[i];
            return;
        }
}

// Each shortest way from the parent's W to the last slice gives another W.
void Cover::inherit(Job &job) {
    constexpr double least_share = 0.15;
    const u32 last = inherited->image(base.back());
    const int length = inherited->distance[last];
    for (int misses = 0; length != Modulo::far && misses < 4 && !(listed && open.empty());) {
        std::vector<u32> path = inherited->path_to(last, solver.random);
        scratch.copy_space(*inherited);
        for (size_t i = 0; job.spans && i < path.size(); ++i)
            scratch.spanning.push_back(points_by_image[codes.normal(path[i])]);
        scratch.divide(path);
        misses += !settle(job, scratch, least_share) + 4 * (length < 2);
    }
}

// Says whether the base is done.
bool Cover::cover(Job &job) {
    if (inherited)
        inherit(job);
    auto done = [&] { return listed && open.empty(); };
    if (done())
        return true;
    Tensor tensor = tensor_of(base.data(), base.size());

    // Short CPDs of the base settle the most, as long as they come quickly.
    for (int threshold = std::max<int>(base.size(), job.bar - 2), tries = 0;
         !base.empty() && threshold < job.bar && tries < 8 && (!listed || open.size() > 1);
         ++tries) {
        Terms cpd = solve(job, tensor, threshold, job.work_limit / 100).terms;
        threshold += cpd.size() > threshold || !settle(job, scratch = modulo(tensor, cpd), 0);
    }

    if (!listed)
        list_open(job, nullptr);
    size_t last = tensor.entries.size();
    tensor.shape = shape, tensor.entries.resize(volume(shape));
    for (Covering &covering = job.covering; !done();) {
        covering.reached = open.front();
        for (u32 i = 0, code = open.front(); i < free.size(); ++i, code /= field.q)
            tensor.entries[last + free[i]] = code % field.q;
        Solution solution = solve(job, tensor, job.bar, job.spans ? infinity : job.work_limit);
        if (solution.terms.size() > job.bar) {
            if (!job.budget.abandoned()) {
                ++covering.reached;
                covering.unsettled = tensor.entries;
                covering.solution = std::move(solution);
            }
            return false;
        }
        settle(job, scratch = modulo(tensor, solution.terms), 0);
        if (!done() && job.budget.expired())
            return covering.reached = open.front(), false;
    }
    return true;
}

bool Cover::span_complement(const std::vector<u32> &chain, int bar, bool insists, Spans &spans,
                            Budget &budget) {
    if (int(points.entries - chain.size()) > bar)
        return false;
    Job job{bar, insists ? infinity : usual_work_limit, budget, {}};
    base = complement(chain.data(), chain.size(), budget);
    Tensor tensor = tensor_of(base.data(), base.size());
    Terms cpd = solve(job, tensor, bar, job.work_limit).terms;
    spans = {points_of(tensor, cpd)};
    return cpd.size() <= bar;
}

bool Cover::span_extensions(const std::vector<u32> &chain, size_t siblings, int bar,
                            Extensions &extensions, Spans &spans, Budget &budget) {
    Budget whole = budget.step(infinity);
    Job job{bar, usual_work_limit, whole, {}, &spans};
    base = chain, listed = true, free = extensions.free, open.swap(extensions.open);
    if (base.size() > 1 && !open.empty())
        study_parent(job, siblings);
    bool done = open.empty() || cover(job);
    return budget.spend(whole.spent()), done;
}

Covering Cover::run(const u32 *chains, size_t count, size_t length, int bar, u32 start,
                    double work_limit, Orbits *orbits, Budget &budget) {
    Job job{bar, work_limit, budget, {}};
    Covering &covering = job.covering;
    const bool dual = int(length) + 1 < shape[0];
    covering.reached = start;
    for (size_t i = 0, end = 0; i < count && !(i && budget.expired()); ++i) {
        const u32 *chain = chains + i * length;
        base = dual ? complement(chain, length, budget) : std::vector<u32>(chain, chain + length);
        if ((listed = orbits && !dual && length)) {
            orbits->open({chain, chain + length - 1}, -1);
            Extensions extensions;
            if (!orbits->has_smaller_transpose(base.back()))
                extensions = orbits->extensions(base.back());
            auto first =
                std::lower_bound(extensions.open.begin(), extensions.open.end(), covering.reached);
            free = extensions.free, open.assign(first, extensions.open.end());
            budget.spend(3000 + 2.0 * capped_power(field.q, free.size()));
        }
        if (!dual && length > 1 && i >= end && !(listed && open.empty())) {
            for (end = i;
                 end < count && std::equal(chain, chain + length - 1, chains + end * length);)
                ++end;
            study_parent(job, end - i);
        }
        if (!(listed && open.empty()) && !cover(job))
            break;
        ++covering.done, covering.reached = 0;
    }
    return covering;
}

} // namespace mpicpd
