"""A company's staff and customers from day to day: the truth, and what its two exports say of it."""

from dataclasses import dataclass, field
from datetime import timedelta

DEPARTMENTS = ("Channel sales", "Legal", "Finance", "Research, Development")
PRICES = {"basic_monthly": "Basic", "pro_monthly": "Pro", "pro_annual": "Pro"}
PLANS = sorted(set(PRICES.values()))
NEVER = 10**6
# No recipe lists it.
NEW_STATUS = "Parental leave"


@dataclass
class Job:
    """Days count from the first night."""

    first_day: int
    department: str
    manager: str
    last_day: int = NEVER
    leave: range = range(0)
    # What HR calls that leave.
    leave_status: str = "On leave"
    # The first day of a garden leave, which lasts until the last day and gives no access.
    sent_home_from: int = NEVER
    # The day of a dismissal or a withdrawal, or on which they did not turn up.
    stopped_on: int | None = None
    is_dismissed: bool = False
    # The days from which HR's export shows each fact. It may be late with any, and may forget the last day.
    shows_active_from: int = -NEVER
    shows_gone_from: int = NEVER
    shows_last_day_from: int = NEVER
    # For a rehire: HR uses the row of the job before, and leaves that job's last day in it.
    shares_a_row: bool = False

    @property
    def was_withdrawn(self):
        return self.stopped_on is not None and self.stopped_on < self.first_day

    @property
    def shows_an_end_from(self):
        return min(self.shows_gone_from, self.shows_last_day_from)

    def status_on(self, day):
        if day >= self.shows_gone_from:
            return "Terminated"
        if day < self.shows_active_from:
            return "Pending"
        return self.leave_status if day in self.leave else "Active"

    def last_day_shown_on(self, day):
        return self.last_day if day >= self.shows_last_day_from else NEVER


@dataclass
class Person:
    email: str
    jobs: list = field(default_factory=list)
    has_an_address_from: int = -NEVER
    price: str | None = None
    # Billing's export keeps a row for someone who has cancelled. They may have paid until a later day.
    last_price: str | None = None
    cancelled_on: int = NEVER
    paid_until: int = NEVER

    def job_on(self, day):
        jobs = (job for job in self.jobs if job.stopped_on is None and day < job.sent_home_from)
        return next((job for job in jobs if job.first_day <= day <= job.last_day), None)

    def groups_on(self, day):
        groups = {PRICES[self.price]} if self.price else set()
        job = self.job_on(day)
        if job and day >= self.has_an_address_from:
            groups |= {"Staff", "Partners"} if job.department == "Channel sales" else {"Staff"}
        return groups

    def was_dismissed_lately(self, day):
        return any(job.is_dismissed and day - job.stopped_on <= 8 for job in self.jobs)

    def is_dismissed_unknown_to_hr(self, day):
        return any(job.is_dismissed and day < job.shows_an_end_from for job in self.jobs)

    def is_on_garden_leave(self, day):
        return any(job.sent_home_from <= day <= job.last_day for job in self.jobs)

    def has_the_new_status(self, day):
        return bool(self.jobs) and self.jobs[-1].status_on(day) == NEW_STATUS

    def is_a_week_late(self, day):
        return any(job.last_day + 7 <= day < job.shows_gone_from for job in self.jobs)

    def rows(self):
        """Returns the jobs of each of their rows in HR's export."""
        rows = []
        for job in self.jobs:
            if job.shares_a_row:
                rows[-1].append(job)
            else:
                rows.append([job])
        return rows


class Company:
    def __init__(self, pick, first_date, staff, customers, send, long_leaves, status_heading):
        """`send` takes a live message. `long_leaves` is how often each kind of them starts on a day."""
        self._long_leaves, self._status_heading = long_leaves, status_heading
        self._pick, self._first_date, self._send = pick, first_date, send
        self.people = []
        self.day = 0
        for _ in range(staff):
            self._give_a_job(self._newcomer(), -pick.randint(30, 3000))
        for _ in range(customers):
            customer = self._newcomer()
            customer.price = customer.last_price = pick.choice(list(PRICES))

    def todays_events(self):
        """Each number is how often that happens on an average day."""
        events = {
            self._hire: 0.16,
            self._rehire: 0.06,
            self._withdraw: 0.03,
            self._fail_to_turn_up: 0.15,
            self._go_on_leave: 0.05,
            self._give_notice: 0.12,
            self._dismiss: 0.04,
            self._take_groups_by_hand: 0.04,
            self._change_department: 0.1,
            self._buy: 0.25,
            self._buy_after_leaving: 0.06,
            self._buy_after_a_dismissal: 0.3,
            self._change_plan: 0.1,
            self._cancel: 0.25,
            self._end_paid_periods: 1,
        }
        if self._long_leaves:
            events[self._go_on_garden_leave] = events[self._go_on_parental_leave] = self._long_leaves
        return [event for event, chance in events.items() if self._pick.random() < chance]

    def hr_export(self):
        header = (
            f"Name,Work Email,Personal Email,Manager Email,Department,{self._status_heading},"
            "Start Date,Rehire Date,Termination Date"
        )
        rows = [self._hr_row(person, jobs) for person in self.people for jobs in person.rows()]
        return [f"Exported {self._date(self.day)}", header, *rows]

    def _hr_row(self, person, jobs):
        job = jobs[-1]
        last_day = job.last_day_shown_on(self.day)
        if last_day == NEVER and job.shares_a_row:
            last_day = jobs[-2].last_day
        days = jobs[0].first_day, job.first_day if job.shares_a_row else NEVER, last_day
        email = person.email if self.day >= person.has_an_address_from else ""
        cells = [email, person.email.replace(".com", ".org"), job.manager, f'"{job.department}"']
        return ",".join(["Maria Garcia Lopez", *cells, job.status_on(self.day), *map(self._date, days)])

    def billing_export(self):
        rows = ["Customer Email,Customer Name,Price,Status,Cancel At Period End,Canceled At (UTC)"]
        for each in self.people:
            if each.last_price:
                status = "active" if each.price else "canceled"
                cancellation = f"{each.paid_until != NEVER},{self._date(each.cancelled_on)}"
                rows.append(f"{each.email},Accounts Payable,{each.last_price},{status},{cancellation}")
        return [f"Exported {self._date(self.day)}", *rows]

    def _date(self, day):
        return "" if day == NEVER else (self._first_date + timedelta(days=day)).strftime("%d/%m/%Y")

    def _newcomer(self):
        self.people.append(Person(f"person{len(self.people)}@example.com"))
        return self.people[-1]

    def _one(self, fits):
        """Returns a list of one such person, or of none."""
        fitting = [each for each in self.people if each.has_an_address_from <= self.day and fits(each)]
        return self._pick.sample(fitting, min(1, len(fitting)))

    def _sometimes(self, chance, most_days):
        return self._pick.randint(1, most_days) if self._pick.random() < chance else 0

    def _is_settled(self, person):
        job = person.job_on(self.day)
        return job and job.last_day == NEVER

    def _has_left(self, person, within=NEVER):
        if person.is_on_garden_leave(self.day):
            return False
        return person.jobs and 0 <= self.day - person.jobs[-1].shows_gone_from < within

    def _give_a_job(self, person, first_day):
        managers = [each.email for each in self._one(self._is_settled)]
        job = Job(first_day, self._pick.choice(DEPARTMENTS), "".join(managers))
        job.shows_active_from = first_day + self._sometimes(0.3, 5)
        person.jobs.append(job)
        return job

    def _end(self, job, last_day, *, known_from):
        """HR enters the status and the last day, and may be late with the one or forget the other."""
        job.last_day, job.shows_last_day_from = last_day, known_from
        job.shows_gone_from = known_from if job.stopped_on is not None else last_day + 1
        slip = self._pick.choice(["none", "none", "late status", "forgotten date"])
        if slip == "late status":
            job.shows_gone_from += self._pick.randint(1, 12)
        # After a long leave the ledger has forgotten the loss, so only a last day can lead to a deletion.
        elif slip == "forgotten date" and job.leave_status != NEW_STATUS:
            job.shows_last_day_from = NEVER
        return slip

    def _hire(self):
        first_day = self.day + self._pick.randint(1, 28)
        customers = self._one(lambda each: each.last_price and not each.jobs)
        if customers and self._pick.random() < 0.3:
            self._give_a_job(customers[0], first_day)
            return
        person = self._newcomer()
        self._give_a_job(person, first_day)
        if days := self._sometimes(0.15, 3):
            person.has_an_address_from = first_day + days

    def _rehire(self):
        """Half of them come back within weeks, while they still have their account."""
        within = self._pick.choice([10, NEVER])
        for person in self._one(lambda each: self._has_left(each, within)):
            job = self._give_a_job(
                person, max(self.day, person.jobs[-1].last_day) + self._pick.randint(1, 14)
            )
            job.shares_a_row = not person.jobs[-2].was_withdrawn and self._pick.random() < 0.6

    def _withdraw(self):
        for person in self._one(lambda each: self._is_awaited(each, range(self.day + 1, NEVER))):
            job = person.jobs[-1]
            job.stopped_on = self.day
            slip = self._end(job, self.day, known_from=self.day + 1)
            if slip == "none" and self._pick.random() < 0.5:
                job.last_day = job.first_day

    def _fail_to_turn_up(self):
        for person in self._one(lambda each: self._is_awaited(each, [self.day])):
            person.jobs[-1].stopped_on = self.day
            self._end(person.jobs[-1], self.day, known_from=self.day + 1)

    def _is_awaited(self, person, days):
        job = person.jobs[-1] if person.jobs else None
        return job and job.first_day in days and job.stopped_on is None and not job.shares_a_row

    def _go_on_leave(self):
        for person in self._one(self._is_settled):
            self._start_leave(person.jobs[-1], "On leave", self._pick.randint(10, 120))

    def _go_on_parental_leave(self):
        for person in self._one(self._may_go_on_parental_leave):
            self._start_leave(person.jobs[-1], NEW_STATUS, self._pick.randint(20, 180))

    def _start_leave(self, job, status, days):
        job.leave_status, job.leave = status, range(self.day + 1, self.day + days)

    def _may_go_on_parental_leave(self, person):
        """Billing's sync cannot know of HR's warning, and would delete a former customer."""
        job = self._is_settled(person) and person.jobs[-1]
        return job and not job.leave and job.first_day < self.day - 30 and not person.last_price

    def _go_on_garden_leave(self):
        """HR says "Terminated" at once, beside the true last day. For some, IT also deletes the account."""
        for person in self._one(self._is_settled):
            job = person.jobs[-1]
            job.last_day = self.day + self._pick.randint(7, 90)
            job.sent_home_from = job.shows_gone_from = job.shows_last_day_from = self.day + 1
            if not person.price and self._pick.random() < 0.3:
                job.stopped_on, job.is_dismissed = self.day, True
                self._send({"action": "remove", "email": person.email})

    def _give_notice(self):
        for person in self._one(self._is_settled):
            self._end(person.jobs[-1], self.day + self._pick.randint(0, 30), known_from=self.day + 1)

    def _dismiss(self):
        for person in self._one(lambda each: self._is_settled(each) and not each.price):
            self._stop_before_hr_knows(person, {"action": "remove"})

    def _take_groups_by_hand(self):
        for person in self._one(self._is_settled):
            self._stop_before_hr_knows(person, {"action": "remove_groups", "groups": ["Staff", "Partners"]})

    def _stop_before_hr_knows(self, person, removal):
        """HR learns of it within a week, or up to six weeks late."""
        job = person.jobs[-1]
        job.stopped_on, job.is_dismissed = self.day, True
        self._end(job, self.day, known_from=self.day + self._pick.randint(2, self._pick.choice([6, 42])))
        self._send(removal | {"email": person.email})

    def _change_department(self):
        for person in self._one(self._is_settled):
            person.jobs[-1].department = self._pick.choice(DEPARTMENTS)

    def _buy(self):
        returning = (
            self._one(lambda each: each.last_price and not each.price) if self._pick.random() < 0.2 else []
        )
        self._subscribe(returning[0] if returning else self._newcomer())

    def _buy_after_leaving(self):
        for person in self._one(lambda each: self._has_left(each, within=5) and not each.price):
            self._subscribe(person)

    def _buy_after_a_dismissal(self):
        for person in self._one(lambda each: each.was_dismissed_lately(self.day) and not each.price):
            self._subscribe(person)

    def _change_plan(self):
        for person in self._one(lambda each: each.price):
            self._subscribe(person)

    def _subscribe(self, person):
        person.price = person.last_price = self._pick.choice(list(PRICES))
        person.cancelled_on = person.paid_until = NEVER
        if self._pick.random() < 0.7:
            self._send(
                {
                    "action": "set",
                    "email": person.email,
                    "groups": [PRICES[person.price]],
                    "instead_of": PLANS,
                }
            )

    def _cancel(self):
        for person in self._one(lambda each: each.price and each.cancelled_on == NEVER):
            person.cancelled_on, person.paid_until = self.day, self.day + self._sometimes(0.5, 30)

    def _end_paid_periods(self):
        for person in self.people:
            if person.paid_until <= self.day:
                person.price, person.paid_until = None, NEVER
                if self._pick.random() < 0.5:
                    message = {"action": "remove_groups", "email": person.email, "groups": PLANS}
                    self._send(message | {"delete_if_no_access": not person.jobs})
