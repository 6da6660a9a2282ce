"""A company's staff and customers from day to day: the truth, and what its two exports say of it."""

from dataclasses import dataclass, field
from datetime import timedelta

DEPARTMENTS = ("Channel sales", "Legal", "Finance", "Research, Development")
PRICES = {"basic_monthly": "Basic", "pro_monthly": "Pro", "pro_annual": "Pro"}
PLANS = sorted(set(PRICES.values()))
NEVER = 10**6


@dataclass
class Job:
    """Days count from the first night."""

    first_day: int
    department: str
    manager: str
    last_day: int = NEVER
    # Until then, HR's export does not show the last day.
    known_from: int = 0
    is_dismissed: bool = False


@dataclass
class Person:
    email: str
    jobs: list = field(default_factory=list)
    price: str | None = None
    # The price in billing's export, which keeps a row for someone who has cancelled.
    last_price: str | None = None

    def job_on(self, day):
        return next(
            (job for job in self.jobs if job.first_day <= day <= job.last_day and not job.is_dismissed), None
        )

    def groups_on(self, day):
        groups = {PRICES[self.price]} if self.price else set()
        if job := self.job_on(day):
            groups |= {"Staff", "Partners"} if job.department == "Channel sales" else {"Staff"}
        return groups


class Company:
    def __init__(self, pick, first_date, staff, customers, send):
        """`send` takes a live message."""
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
            self._hire: 0.12,
            self._rehire: 0.04,
            self._give_notice: 0.12,
            self._dismiss: 0.04,
            self._change_department: 0.1,
            self._buy: 0.25,
            self._buy_after_leaving: 0.06,
            self._change_plan: 0.1,
            self._cancel: 0.25,
        }
        return [event for event, chance in events.items() if self._pick.random() < chance]

    def hr_export(self):
        rows = ["Name,Work Email,Personal Email,Manager Email,Department,Status,Start Date,Termination Date"]
        for person in self.people:
            for job in person.jobs:
                last_day = job.last_day if self.day >= job.known_from else NEVER
                status = "Pending" if self.day < job.first_day else "Active"
                if self.day > last_day:
                    status = "Terminated"
                addresses = f"{person.email},{person.email.replace('.com', '.org')},{job.manager}"
                dates = f"{self._date(job.first_day)},{self._date(last_day)}"
                rows.append(f'Maria Garcia Lopez,{addresses},"{job.department}",{status},{dates}')
        return [f"Exported {self._date(self.day)}", *rows]

    def billing_export(self):
        rows = [
            f"{each.email},Maria,Garcia Lopez,{each.last_price},{'active' if each.price else 'canceled'}"
            for each in self.people
            if each.last_price
        ]
        return [f"Exported {self._date(self.day)}", "Customer Email,First name,Last name,Price,Status", *rows]

    def _date(self, day):
        return "" if day == NEVER else (self._first_date + timedelta(days=day)).strftime("%d/%m/%Y")

    def _newcomer(self):
        self.people.append(Person(f"person{len(self.people)}@example.com"))
        return self.people[-1]

    def _one(self, fits):
        """Returns a list of one such person, or of none."""
        fitting = list(filter(fits, self.people))
        return self._pick.sample(fitting, min(1, len(fitting)))

    def _is_settled(self, person):
        job = person.job_on(self.day)
        return job and job.last_day == NEVER

    def _has_left(self, person, within=NEVER):
        return (
            person.jobs and 0 < self.day - max(person.jobs[-1].last_day, person.jobs[-1].known_from) < within
        )

    def _give_a_job(self, person, first_day):
        managers = [each.email for each in self._one(self._is_settled)]
        person.jobs.append(Job(first_day, self._pick.choice(DEPARTMENTS), "".join(managers)))

    def _hire(self):
        customers = (
            self._one(lambda each: each.last_price and not each.jobs) if self._pick.random() < 0.3 else []
        )
        self._give_a_job(
            customers[0] if customers else self._newcomer(), self.day + self._pick.randint(1, 28)
        )

    def _rehire(self):
        for person in self._one(self._has_left):
            self._give_a_job(person, self.day + self._pick.randint(1, 28))

    def _give_notice(self):
        for person in self._one(self._is_settled):
            person.jobs[-1].last_day = self.day + self._pick.randint(0, 30)

    def _dismiss(self):
        for person in self._one(lambda each: self._is_settled(each) and not each.price):
            job = person.jobs[-1]
            job.last_day, job.known_from, job.is_dismissed = (
                self.day,
                self.day + self._pick.randint(2, 6),
                True,
            )
            self._send({"action": "remove", "email": person.email})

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

    def _change_plan(self):
        for person in self._one(lambda each: each.price):
            self._subscribe(person)

    def _subscribe(self, person):
        person.price = person.last_price = self._pick.choice(list(PRICES))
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
        for person in self._one(lambda each: each.price):
            person.price = None
            if self._pick.random() < 0.5:
                message = {"action": "remove_groups", "email": person.email, "groups": PLANS}
                self._send(message | {"delete_if_no_access": not person.jobs})
